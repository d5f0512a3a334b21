"""The tests of the sampler fail on the real headers when an acceptance ratio is wrong."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

from support import grid
from support.enumeration import enumerate_posterior, log_grid
from support.harness import assert_samples

# The test of one move, and a fault that it must notice: a header, a term, and what replaces it.
FAULTS = [
    ("moves.exchange", "moves/exchange.hpp", "fast_log(usable)", "0.9 * fast_log(usable)"),
    ("moves.anchored_exchange", "moves/exchange.hpp",
     "lattice.probability(known_[i], known_[i + 1])",
     "lattice.probability(old.edges[i], old.edges[i + 1])"),
    ("moves.half_an_exchange", "moves/exchange.hpp", "new_weights[j++] - old_weights[i++]",
     "0.7 * (new_weights[j++] - old_weights[i++])"),
    ("moves.paths_have_their_stated_probability", "lattice/lattice.hpp",
     "std::log1p(1.0 / distance)",
     "0.8 / distance"),
    ("moves.shift_by_steps", "moves/shift.hpp", "(rng.bits() & 1U) == 0", "rng.uniform() < 0.7"),
    ("moves.split_or_merge", "moves/split.hpp", "std::log(places / (changes + 1))",
     "std::log(places / (changes + 2))"),
    ("moves.add_or_remove_bump", "moves/bump.hpp", "std::log(ways_to_add / (changes - 1))",
     "std::log(ways_to_add / (changes + 1))"),
    ("moves.concentration_draw", "moves/concentration_draw.hpp", "std::log(old_rate / rate)",
     "0.0"),
    ("independence.move", "lattice/path_batch.hpp", "densities_[i] / guessed", "densities_[i]"),
    ("independence.move", "moves/wilson_hilferty.hpp", "roots[i] / widths[i]", "1 / widths[i]"),
    ("independence.move", "moves/wilson_hilferty.hpp", "square(normals[i]) / 2",
     "square(normals[i]) / 2.5"),
    ("independence.move", "moves/proposals.hpp", "sign * logs[i] + variates.energy(i)",
     "logs[i] + variates.energy(i)"),
    ("independence.mode_jump", "moves/mode_jump.hpp", "std::log(step)", "0.8 * std::log(step)"),
    ("independence.mode_jump", "moves/mode_jump.hpp", "pick(given_values_, rng.uniform())",
     "pick(mixture_->shares(), rng.uniform())"),
    ("independence.mode_jump", "target/laplace.hpp", "2 * fast_log(product)", "fast_log(product)"),
    ("independence.mode_jump", "target/laplace.hpp", "shear_ * z[1]", "0.0"),
    ("independence.mode_jump", "target/laplace.hpp", "std::log(variance.value)", "0.0"),
    ("moves.log_walk", "moves/concentration.hpp", "step * static_cast<double>(1 + both)", "0.0"),
    ("structural.jumps_of_level_and_slope", "structural/jump_move.hpp",
     "chance_of_old(others + 1)", "chance_of_old(1)"),
    ("structural.jumps_of_a_coefficient", "structural/jump_move.hpp", "fast_log(determinant)",
     "0.8 * fast_log(determinant)"),
    ("structural.jumps_of_level_and_slope", "structural/jump_move.hpp",
     "excess(to) - excess(from)", "0.0"),
    ("structural.swaps", "structural/weight_move.hpp", "state.probability(jump) * size_count",
     "state.probability(jump)"),
    ("structural.weights", "structural/weight_move.hpp", "std::sqrt(evidence.pivot(added))",
     "std::pow(evidence.pivot(added), 0.6)"),
    ("structural.shape", "structural/shape_move.hpp", "prior.log_density(shapes[i], rough)", "0.0"),
    ("structural.shape", "structural/shape_move.hpp", "rng.gamma(shape)", "rng.gamma(shape + 0.5)"),
    ("calibration.memory_alone", "structural/jump_move.hpp",
     "std::floor(rng.exponential() / rate)", "0.0"),
    ("calibration.every_part", "structural/jump_move.hpp",
     "hazard * without_spread", "2 * hazard"),
    ("calibration.every_part", "structural/shape_move.hpp", "rng.gamma(shape)",
     "rng.gamma(shape + 0.5)"),
    ("calibration.which_parts", "structural/shape_move.hpp",
     "prior.log_density(shapes[i], rough)", "0.0"),
    ("calibration.which_parts", "structural/weight_move.hpp", "log_odds() - before", "0.0"),
    ("calibration.spread_alone", "structural/volatility_move.hpp", "squares / state.variance",
     "0.8 * squares / state.variance"),
    ("calibration.volatility", "structural/volatility_move.hpp", "state.habit.log_odds()", "0.0"),
]  # fmt: skip


@pytest.fixture
def mutant(root, run, tmp_path):
    """Compiles a program whose headers have the fault that the variable FAULT names."""
    include = shutil.copytree(root / "cpp" / "include", tmp_path / "include")
    for number, (_, name, right, wrong) in enumerate(FAULTS, 1):
        header = include / "dphmm" / name
        text = header.read_text()
        assert text.count(right) == 1, f"{name} no longer has the term {right}"
        header.write_text(text.replace(right, f"(fault == {number} ? {wrong} : {right})"))
    chosen = tmp_path / "fault.hpp"
    chosen.write_text('#include <cstdlib>\ninline int fault = std::atoi(std::getenv("FAULT"));\n')

    def compiled(*sources):
        flags = ["-std=c++20", "-O1", "-pthread", f"-I{include}", "-include", chosen]
        run(os.environ.get("CXX", "c++"), *flags, *sources, "-o", "mutated")
        return tmp_path / "mutated"

    return compiled


def test_each_move_passes_alone_and_fails_with_its_fault(root, mutant, tmp_path):
    names = ("main.cpp", "moves.cpp", "independence.cpp", "structural.cpp", "calibration.cpp")
    (tmp_path / "all.cpp").write_text("".join(f'#include "{root}/cpp/tests/{x}"\n' for x in names))
    program = mutant(tmp_path / "all.cpp")

    def outcome(move, fault):
        variables = {"FAULT": str(fault)}
        return subprocess.run([program, move], env=variables, capture_output=True, text=True)

    for move in dict.fromkeys(fault[0] for fault in FAULTS):
        right = outcome(move, 0)
        assert right.returncode == 0, right.stdout
    for number, (move, *_) in enumerate(FAULTS, 1):
        wrong = outcome(move, number)
        assert wrong.returncode == 1, move
        assert "most_misfit" in wrong.stdout + wrong.stderr, move


def test_the_harness_passes_the_sampler_and_fails_on_a_fault(root, mutant, run, monkeypatch):
    program = mutant(root / "tests" / "native" / "mutated.cpp")
    case = grid.case("normal")
    alpha, log_weights = log_grid(stats.gamma(2, scale=2), 1e-4, 80, 60)
    exact = enumerate_posterior(grid.N, case.marginal, alpha, 0.8, log_weights=log_weights)

    def verdict(move):
        monkeypatch.setenv("FAULT", str([None, *(fault[0] for fault in FAULTS)].index(move)))
        digits = run(program, numbers=case.y).encode()
        try:
            assert_samples(np.frombuffer(digits, "S1").reshape(4, -1, grid.N) == b"1", exact)
        except AssertionError as error:
            return "biased" if "is off by" in str(error) else str(error)
        return "passes"

    assert verdict(None) == "passes"
    assert verdict("moves.exchange") == verdict("moves.log_walk") == "biased"
