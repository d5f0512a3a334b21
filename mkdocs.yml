site_name: dphmm
site_description: Bayesian change-point detection with nothing to tune
site_dir: build/site
# So that the built site also opens from a folder.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_pages.py]

nav:
  - Home: index.md
  - install.md
  - tutorial.md
  - Guides: [metric.md, gate.md, fleet.md, sensors.md, paper.md, cpp.md]
  - Reference: [api.md, command-line.md, files.md, formats.md, limits.md]
  - methods.md
  - Measured: [accuracy.md, performance.md]
  - architecture.md
  - changelog.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            # The source is read and not imported, so nothing is compiled.
            allow_inspection: false
            extensions: [docs/site_docstrings.py]
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false
            docstring_section_style: list
            filters: ["!^_", "!^of_silence$"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
