"""The statistical harness fails on the real sampler when an acceptance ratio is wrong."""

import os
import shutil

import numpy as np
from scipy import stats

from support import grid
from support.enumeration import enumerate_posterior, log_grid
from support.harness import assert_samples

# The header, a term in it, and what the fault puts in its place.
FAULTS = {
    "a shift has no Hastings factor": (
        "shift.hpp",
        "window->log_probability(from) - window->log_probability(to)",
        "0.0",
    ),
    "the pool takes each offer as 10% less likely": (
        "subset.hpp",
        "members[i - 1].log_chance",
        "members[i - 1].log_chance - 0.1",
    ),
    "removing a bump has no proposal ratio": (
        "bump.hpp",
        "std::log(ways_to_add / (changes - 1))",
        "0.0",
    ),
    "alpha's walk has no Jacobian": (
        "concentration.hpp",
        "step * static_cast<double>(1 + both)",
        "0.0",
    ),
}


def test_the_harness_passes_the_sampler_and_fails_each_fault(root, run, tmp_path):
    include = shutil.copytree(root / "cpp" / "include", tmp_path / "include")
    for number, (name, right, wrong) in enumerate(FAULTS.values(), 1):
        header = include / "dphmm" / "moves" / name
        text = header.read_text()
        assert text.count(right) == 1, f"{name} no longer has the term {right}"
        header.write_text(text.replace(right, f"(fault == {number} ? {wrong} : {right})"))
    source = root / "tests" / "native" / "mutated.cpp"
    compiler = os.environ.get("CXX", "c++")
    run(compiler, "-std=c++20", "-O1", "-pthread", f"-I{include}", source, "-o", "mutated")

    case = grid.case("normal")
    alpha, log_weights = log_grid(stats.gamma(2, scale=2), 1e-4, 80, 60)
    exact = enumerate_posterior(grid.N, case.marginal, alpha, 0.8, log_weights=log_weights)

    def verdict(number):
        digits = run(tmp_path / "mutated", number, numbers=case.y).encode()
        try:
            assert_samples(np.frombuffer(digits, "S1").reshape(4, -1, grid.N) == b"1", exact)
        except AssertionError as error:
            return "biased" if "is off by" in str(error) else str(error)
        return "passes"

    verdicts = {name: verdict(number) for number, name in enumerate(["no fault", *FAULTS])}
    assert verdicts == {"no fault": "passes"} | dict.fromkeys(FAULTS, "biased")
