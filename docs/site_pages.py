"""MkDocs hooks, which let the pages be written for GitHub and still make a site."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
FROM_ROOT = {"index.md": "README.md", "changelog.md": "CHANGELOG.md"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, source in FROM_ROOT.items():
        files.append(File.generated(config, name, content=(ROOT / source).read_text("utf-8")))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Points each link at the site's own page. One to a file that the site lacks becomes text."""
    folder = ROOT if page.file.src_uri in FROM_ROOT else ROOT / "docs"
    pages = {ROOT / source: name for name, source in FROM_ROOT.items()}

    def moved(link: re.Match[str]) -> str:
        words, path, anchor = link.groups()
        target = (folder / path).resolve()
        if not target.exists():
            raise PluginError(f"{page.file.src_uri} links to {path}, which does not exist")
        if target.is_relative_to(ROOT / "docs"):
            return f"[{words}]({target.relative_to(ROOT / 'docs').as_posix()}{anchor})"
        return f"[{words}]({pages[target]}{anchor})" if target in pages else words

    return re.sub(r"\[([^][]*)\]\((?!http)([^)#]+)([^)]*)\)", moved, markdown)
