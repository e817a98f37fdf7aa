"""The whole core against the model: random designs, each architecture, timing and lint."""

import itertools

import pytest

import cobafx
from cobafx.hardware.constants import latency
from cobafx.vectors.draws import Line
from cobafx.vectors.write import write_lines
from designs import architecture, dmas_seeds, random_codes, random_design, random_halves, small
from harness import ARCHITECTURES, replay
from tools import NEAR, NO_REACH, require


def check(design, simulator):
    require(simulator)
    reach = NEAR if simulator == "icarus" else None
    verdict = cobafx.verify(design, simulator=simulator, reach=reach)
    assert verdict.passed, "\n".join(verdict.problems)
    assert verdict.samples_compared > 300


@pytest.mark.parametrize("seed", [*range(12), *dmas_seeds(3)])
def test_random_designs_on_icarus(seed):
    check(random_design(seed, (2, 12), fold=[1, 2, 1, 3][seed % 4]), "icarus")


@pytest.mark.parametrize("seed", range(100, 108))
def test_random_wide_designs_on_verilator(seed):
    check(random_design(seed, (12, 64), fold=[1, 5][seed % 2]), "verilator")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1200))
def test_many_more_random_designs(seed):
    design = random_design(seed, [(2, 8), (2, 64), (30, 64)][seed % 3], fold=seed % 7 + 1)
    check(design, "verilator")


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7, 12, 14, *dmas_seeds(2)])
def test_random_iq_designs_on_icarus(seed, tmp_path):
    """On short lines, since Icarus takes a minute over the default vectors of a complex root."""
    check_on_noise(random_design(seed, (3, 22), fold=seed % 4 + 1, kind="iq"), tmp_path)


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(s, marks=pytest.mark.slow) for s in range(2, 60))]
)
def test_random_designs_in_halves(seed, tmp_path):
    widths, kind = [(2, 8), (6, 24), (20, 64)][seed % 3], ["rf", "iq"][seed % 2]
    check_on_noise(random_halves(seed, widths, kind), tmp_path)


def check_on_noise(design, tmp_path):
    lines = [Line("noise", random_codes(design, (n,), n)) for n in (50, 1, 29)]
    vectors = write_lines(design, tmp_path / "vectors", lines, {})
    verdict = cobafx.verify(design, vectors=vectors, simulator=require("icarus"), reach=NO_REACH)
    assert verdict.passed, "\n".join(verdict.problems)
    assert verdict.samples_compared >= 80


@pytest.mark.parametrize("seed", [101, 102])
def test_random_wide_iq_designs_on_verilator(seed):
    check(random_design(seed, (10, 26), fold=[1, 5][seed % 2], kind="iq"), "verilator")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2000, 2100))
def test_many_more_random_iq_designs(seed):
    design = random_design(seed, [(2, 8), (3, 24), (20, 64)][seed % 3], seed % 7 + 1, "iq")
    check(design, "verilator")


@pytest.mark.parametrize(("signal", "fold"), [("rf", 1), ("rf", 4), ("iq", 1), ("iq", 3)])
@pytest.mark.parametrize("kind", ARCHITECTURES)
def test_latency_and_full_rate_are_as_stated(kind, signal, fold, tmp_path):
    design = small(**ARCHITECTURES[kind], signal__kind=signal, hardware__fold=fold)
    assert architecture(design) is kind
    idle = {"s_axis_tvalid": 1, "s_axis_tdata": 0, "s_axis_tlast": 0, "m_axis_tready": 1}
    clocks = [idle | {"rst": 1}] + [{"rst": 0}] * 400
    outputs = ["s_axis_tready", "m_axis_tvalid"]
    seen = replay("chain", {}, clocks, outputs, cobafx.write_rtl(design, tmp_path))[1:]
    taken, given = ([t for t, s in enumerate(seen) if s[port] != 0] for port in outputs)
    assert given[0] - taken[0] == latency(design)
    assert {b - a for a, b in itertools.pairwise(taken)} == {fold}
    assert taken[-1] >= len(seen) - fold
    assert given == [t + latency(design) for t in taken if t + latency(design) < len(seen)]
