"""Folders use each other through their ``__init__`` alone. import-linter checks the direction."""

import ast
import importlib
import re
from collections import Counter
from pathlib import Path

import pytest

import dphmm

PACKAGE = Path(__file__).parents[1] / "python" / "dphmm"
FOLDERS = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
LOADED_LATE = {
    ("_views", "plots"),
    ("_views", "arviz"),
    ("_reading", "preview"),
    ("_reading", "stream"),
}


def imports_across_folders():
    for path in PACKAGE.rglob("*.py"):
        if path == PACKAGE / "__init__.py":
            continue
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("dphmm."):
                _, folder, *inner = node.module.split(".")
                if folder in FOLDERS - {path.relative_to(PACKAGE).parts[0]}:
                    yield from ((path.name, folder, inner, name.name) for name in node.names)


def test_a_folder_is_used_through_its_exports():
    imports = list(imports_across_folders())
    assert len(imports) > 100
    for source, folder, inner, name in imports:
        assert not inner, f"{source} reaches into {folder}"
        exports = importlib.import_module(f"dphmm.{folder}").__all__
        assert name in exports or (folder, name) in LOADED_LATE, f"{folder} does not export {name}"


def test_every_model_is_exported_and_tested():
    from dphmm._models import MODELS
    from support import grid

    assert {kind.__name__ for kind in MODELS.values()} <= set(dphmm.__all__)
    assert {grid.case(name).model.name for name in grid.NAMES} == set(MODELS)


@pytest.mark.parametrize(
    ("pattern", "most"),
    [
        (
            r"noise\.(persistence|wander|sd|shared|tolerant|spread|sampling|factors|times)\b(?!\()",
            3,
        ),
        (r"isinstance\(.*\b(Log|Rank|RateOfChange|Steps)\b|scale(\.name)? [!=]= ", 4),
        (r"isinstance\(.*\bTable(Record|Fit)?\b", 3),
    ],
    ids=["the noise's fields", "which scale it is", "whether it is a table"],
)
def test_few_files_know(pattern, most):
    owners = {"_background", "_storage"}
    others = (x for x in PACKAGE.rglob("*.py") if x.relative_to(PACKAGE).parts[0] not in owners)
    knowing = [path.name for path in others if re.search(pattern, path.read_text("utf-8"))]
    assert 0 < len(knowing) <= most, knowing


def test_no_folder_has_more_than_twenty_modules():
    sizes = Counter(path.parent for path in PACKAGE.rglob("*.py"))
    assert [folder.name for folder, size in sizes.items() if size > 20] == []
