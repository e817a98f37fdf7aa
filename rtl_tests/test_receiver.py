"""The delay and envelope cores, alone and around the chain, against the model."""

import re

import numpy as np
import pytest

import cobafx
from cobafx.hardware.emit import HDL
from cobafx.vectors.draws import Line
from cobafx.vectors.write import write_lines
from harness import BLOCKS, replay
from receivers import random_line, random_receiver, receiver
from tools import NEAR, NO_REACH, require

SLOW = pytest.mark.slow


def noise_set(design, folder, seeds=range(4)):
    lines = [Line("noise", *random_line(design, seed)) for seed in seeds]
    return write_lines(design, folder, lines, {}, stage="receiver")


def as_theirs(design, folder, *edits, top="cobafx_receiver", keys=""):
    """cobafx's own RTL as a user's core, with each (file, old, new) changed in it."""
    names = [path.name for path in cobafx.write_rtl(design, folder)]
    for name, old, new in edits:
        text = (folder / f"cobafx_{name}.sv").read_text()
        assert text.count(old) == 1
        (folder / f"cobafx_{name}.sv").write_text(text.replace(old, new))
    (folder / "dut.toml").write_text(f'top = "{top}"\nsources = {names}\n{keys}')
    return folder / "dut.toml"


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(s, marks=SLOW) for s in range(10, 90))]
)
def test_random_receivers_on_noise(seed, tmp_path):
    design = random_receiver(seed)
    vectors, dut = noise_set(design, tmp_path / "set"), as_theirs(design, tmp_path / "rtl")
    verdict = cobafx.verify(
        design, dut=dut, vectors=vectors, simulator=require("icarus"), reach=NO_REACH
    )
    assert verdict.passed, str(verdict)


@SLOW
@pytest.mark.parametrize("seed", range(100, 124))
def test_random_receivers_through_every_trial(seed):
    verdict = cobafx.verify(random_receiver(seed), simulator=require("verilator"))
    assert verdict.passed, str(verdict)


@pytest.mark.parametrize("kind", ["rf", pytest.param("iq", marks=SLOW)])
def test_run_shows_the_pixels_that_the_rtl_gave(kind, tmp_path):
    design = receiver(kind, delay__depth=0.07, hardware__fold=2, envelope__gain_db=12)
    summary = cobafx.run(design, tmp_path, lines=2, simulator=require("verilator"))
    assert summary["passed"] and summary["system_sqnr_db"] < summary["sqnr_db"]
    assert summary["reach"]["stall_clocks"] > 1000
    page = (tmp_path / "report.html").read_text()
    assert f"simulated core, for 2 of the {summary['lines']} lines" in page


# What is changed in which file, the core that is tried, and what the verdict must say.
FAULTS = {
    "a lag that is ignored": (
        ("paths", "HALF - LONG_W'({steering[111:96], 12'd0})", "HALF"),
        "delay",
        "the lag is ignored",
    ),
    "a place that is cut": (
        ("paths", " + (FINE_W + 1)'(1 << GUARD_W - 1)", ""),
        "delay",
        "a place is cut to its phase",
    ),
    "a stale buffer past the record's end": (
        ("interpolate", "wanted_q && number_q < written_q", "wanted_q && !number_q[COUNT_W-1]"),
        "delay",
        "FAIL",
    ),
    "a buffer that is overrun in a stall": (
        ("focus", "due_q + COUNT_W'(DELAY_ROOM)", "due_q + COUNT_W'(3 * DELAY_ROOM)"),
        "delay",
        "FAIL",
    ),
    "a buffer that is overrun only along the array": (
        ("focus", "COUNT_W'(DELAY_ROOM)", "COUNT_W'((1 << DELAY_ADDRESS_W) - 2)"),
        "delay",
        "FAIL",
    ),
    "echoes that are read before a slow ADC gives them": (
        ("focus", "COUNT_W'(DELAY_AHEAD)", "COUNT_W'(DELAY_AHEAD - 9)"),
        "delay",
        "behind a slow ADC",
    ),
    "a short lag": (
        ("paths", "steering[111:96], 12'd0", "steering[111:97], 13'd0"),
        "delay",
        "lag loses 1",
    ),
    "a short step": (
        ("paths", "steering[63:32]", "{steering[63:36], 4'd0}"),
        "delay",
        "step_x loses 4",
    ),
    "a lost flag of the delays": (
        ("focus", "{codes, overflow, last}", "{codes, 1'b0, last}"),
        "delay",
        "tuser expected 1",
    ),
    "a lost flag of the envelope": (
        ("envelope", "{level, overflow, level_tag}", "{level, 1'b0, level_tag}"),
        "envelope",
        "envelope overflow",
    ),
    "steering that is read late": (
        ("focus", ".start(!begun_q)", ".start(!ahead_q && due_q == '0)"),
        "delay",
        "FAIL",
    ),
    "I and Q that wrap": (
        ("envelope", ".OVERFLOW(SATURATE)", ".OVERFLOW(WRAP)"),
        "envelope",
        "I and Q wrap",
    ),
    "a history that outlives its line": (
        ("envelope", "line_start_q ? HISTORY_W'(word) : ", ""),
        "envelope",
        "FAIL",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_core_fails_alone(name, tmp_path):
    edit, stage, said = FAULTS[name]
    design = receiver(
        array__positions=[1], array__elements=3, delay__depth=0.012, envelope__gain_db=20
    )
    design = design.replace({"delay.f_number": 2}) if "slow ADC" in name else design
    top = {"delay": "cobafx_focus", "envelope": "cobafx_envelope"}[stage]
    dut = as_theirs(design, tmp_path, edit, top=top, keys=f'stage = "{stage}"')
    verdict = cobafx.verify(design, dut=dut, simulator=require("icarus"), reach=NEAR)
    assert not verdict.passed and said in str(verdict)


@pytest.mark.parametrize("bits", [18, 19, 22, 23])
def test_the_square_of_a_word_wider_than_a_multiplier(bits):
    values = [
        -(1 << bits - 1),
        (1 << bits - 1) - 1,
        -1,
        0,
        *range(-(1 << bits - 1), 1 << bits - 1, 30011),
    ]
    sources, widths = (
        [*BLOCKS, HDL / "receiver" / "cobafx_square.sv"],
        {"W": bits, "OUT_W": 2 * bits - 1},
    )
    seen = replay("square", widths, [{"a": v} for v in values] + [{}] * 3, ["square"], sources)
    assert [row["square"] for row in seen[3:]] == [v * v for v in values]


def test_the_trials_end_where_a_record_outlasts_its_results(tmp_path):
    keys = {"array__positions": [2], "delay__depth": 0.0004, "delay__origin_limit": 0.002}
    design = receiver(blocks=["delay"], **keys)
    dut, vectors = as_theirs(design, tmp_path), noise_set(design, tmp_path / "set")
    options = {"simulator": require("icarus"), "reach": NO_REACH | {"stall_clocks": 40}}
    assert cobafx.verify(design, dut=dut, vectors=vectors, **options)


def test_a_drafted_dut_file_verifies_the_receiver(tmp_path):
    design = receiver("iq")
    sources = cobafx.write_rtl(design, tmp_path)
    text = cobafx.draft_dut(sources, top="cobafx_receiver", output=tmp_path / "dut.toml")
    assert re.search('stage = "receiver"', text) and "[tie]" not in text
    vectors = noise_set(design, tmp_path / "set")
    options = {"simulator": require("icarus"), "reach": NO_REACH}
    assert cobafx.verify(design, dut=tmp_path / "dut.toml", vectors=vectors, **options)


def test_a_core_with_no_ready_is_given_time_between_lines(tmp_path):
    design = receiver(blocks=["delay"], array__positions=[1], delay__depth=0.003, hardware__fold=2)
    keys = 'protocol = "valid"\nline_end = "last"\nreset_gap = 1\n[ports]\ns_axis_tready = false\n'
    keys += "m_axis_tready = false\n[tie]\nm_axis_tready = 1"
    dut, vectors = (
        as_theirs(design, tmp_path, keys=keys),
        cobafx.write_vectors(design, tmp_path / "set"),
    )
    options = {"simulator": require("icarus"), "reach": NEAR}
    verdict = cobafx.verify(design, dut=dut, vectors=vectors, **options)
    assert verdict.passed, str(verdict)
    assert verdict.samples_compared == np.sum(vectors.lengths_of("output"))
