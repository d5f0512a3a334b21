"""Includes point one way between the folders of the core."""

import re

# Lowest first. A part includes only itself and parts on the rows above it.
LAYERS = [
    "index.hpp",
    "base",
    "numerics",
    "noise.hpp prior.hpp random.hpp table.hpp trace.hpp",
    "model.hpp options.hpp result.hpp",
    "sums target",
    "background models runtime shapes stream",
    "search",
    "lattice tables",
    "moves summaries",
    "methods structural",
    "sampler.hpp",
    "fit.hpp monitor.hpp structural.hpp",
    "dphmm.hpp",
]
LEVEL = {part: level for level, row in enumerate(LAYERS) for part in row.split()}


def includes(root):
    """Each header that includes another part, with its own part and that one."""
    core = root / "cpp" / "include" / "dphmm"
    for header in core.rglob("*.hpp"):
        own = header.relative_to(core).parts[0]
        for name in re.findall(r'^#include "(.+)"', header.read_text(), re.MULTILINE):
            other = (header.parent / name).resolve().relative_to(core).parts[0]
            if other != own:
                yield header.name, own, other


def test_includes_point_to_lower_layers(root):
    found = list(includes(root))
    assert found
    assert [(name, other) for name, own, other in found if LEVEL[other] >= LEVEL[own]] == []


def test_no_sampler_includes_a_model(root):
    users = {own for _, own, other in includes(root) if other == "models"}
    assert users == {"dphmm.hpp", "structural.hpp", "tables"}
