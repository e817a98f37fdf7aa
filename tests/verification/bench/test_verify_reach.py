"""The bench goes as far as it says, and faults that show only that far out fail."""

import json
import re
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

import cobafx
from cobafx import InputError, verify
from cobafx.cli import main
from cobafx.verification.bench.loud import write_loud_set
from cobafx.verification.bench.trial_lines import long_line, short_lines
from cobafx.verification.simulators.simulators import SimulationError, simulate
from designs import small
from queued import DESIGN, Fault, queued_dut, queued_set, verify_queued
from tools import NEAR, NO_REACH, require

MIDWAY = dict.fromkeys(NO_REACH, 300)


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    return queued_set(tmp_path_factory.mktemp("vectors"))


@pytest.fixture
def run(vectors, tmp_path):
    return lambda *given, **options: verify_queued(vectors, tmp_path, *given, **options)


@pytest.mark.parametrize(
    ("simulator", "line"), [("verilator", 65_536), ("icarus", 8192), ("ghdl", 8192)]
)
def test_the_default_reach_is_stated_as_measured(run, tmp_path, simulator, line):
    verdict = run(simulator, Fault.NONE, 0, 5)
    assert verdict.passed, str(verdict)
    assert (verdict.samples_expected, verdict.samples_compared, verdict.caveats) == (200, 200, ())
    reach = verdict.to_dict()["reach"]
    assert line < reach["line_samples"] < line + 99
    assert all(1024 < reach[key] < 1124 for key in ("lines", "pause_clocks", "stall_clocks"))
    assert reach["queue_beats"] == 5
    assert f"reach: {reach['line_samples']:,} samples in a line; 1,032 line" in str(verdict)
    listed = ElementTree.parse(tmp_path / "out" / "results.xml").iter("property")
    assert {p.get("name"): int(p.get("value")) for p in listed if "reach." in p.get("name")} == {
        f"reach.{key}": figure for key, figure in reach.items()
    }


def test_the_three_simulators_see_the_same_traffic(run):
    first, *others = (run(name, reach=MIDWAY) for name in ("verilator", "icarus", "ghdl"))
    assert first.passed and all(first.exercised.values()), str(first)
    assert [(v.exercised, v.reach) for v in others] == [(first.exercised, first.reach)] * 2


@pytest.mark.parametrize(
    ("fault", "limit", "depth", "message"),
    [
        (Fault.SAMPLE_COUNTER, 65_536, 2, "wrong after 65,536 samples of one line"),
        (Fault.LINE_COUNTER, 1024, 2, "wrong after 1,024 lines with no reset"),
        (Fault.PAUSE_CLEARS, 1024, 2, r"a pause of 1,0\d\d clocks in mid-line"),
        (Fault.PAUSE_BETWEEN_LINES, 1024, 2, r"a pause of 1,0\d\d clocks between lines"),
        (Fault.STALL_DROPS, 1024, 2, "a long stall in mid-line"),
        (Fault.STALL_DROPS_LAST, 1024, 2, "a stall of over 1,024 clocks at the end of a line"),
        (Fault.NEVER_FULL, 0, 8192, "up to 8,193 beats inside the core"),
    ],
)
def test_a_fault_at_the_very_reach_fails_and_can_be_replayed(
    run, tmp_path, fault, limit, depth, message
):
    verdict = run("verilator", fault, limit, depth)
    assert (verdict.passed, verdict.samples_compared, verdict.diagnosis) == (False, 200, None)
    assert re.search(message, verdict.problems[0]), str(verdict)
    long_runs = {"line_samples": 0, "lines": 0}  # as a replay with waves has them
    short = verdict.files["reproducer"]
    assert not verify_queued(short, tmp_path, "verilator", fault, limit, depth, reach=long_runs)


@pytest.mark.parametrize("simulator", ["icarus", "ghdl"])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault.DATA_WITHOUT_VALID, "tdata expected"),
        (Fault.LAST_WITHOUT_VALID, "tdata expected"),
        (Fault.FIRST_VALID_WAITS, "waiting for m_axis_tvalid, which must not wait for m_axis_tr"),
    ],
)
def test_junk_and_a_waiting_sink_need_no_reach(run, simulator, fault, message):
    verdict = run(simulator, fault, reach=NO_REACH)
    assert not verdict.passed
    assert message in str(verdict), str(verdict)


@pytest.mark.parametrize(
    ("simulator", "keys", "fault", "message"),
    [
        ("icarus", 'protocol = "valid"', Fault.PAUSE_CLEARS, "pause of 49 clocks in mid-line"),
        ("ghdl", 'protocol = "valid"\nstage = "filter"', Fault.DATA_WITHOUT_VALID, "expected"),
        (
            "icarus",
            'protocol = "fixed"\nlatency = 1\nline_end = "last"',
            Fault.LINE_COUNTER,
            "40 l",
        ),
        ("ghdl", 'protocol = "fixed"\nlatency = 1', Fault.SAMPLE_COUNTER, "after 40 samples"),
        ("ghdl", 'stage = "filter"', Fault.STALL_DROPS, "a long stall in mid-line"),
    ],
)
def test_other_protocols_and_stages_go_as_far(tmp_path, simulator, keys, fault, message):
    short = queued_set(tmp_path / "set", [12, 1, 17])
    right, wrong = (
        verify_queued(short, tmp_path, simulator, planted, 40, keys=keys, reach=NEAR)
        for planted in (Fault.NONE, fault)
    )
    assert right.passed, str(right)
    assert min(right.reach["line_samples"], right.reach["pause_clocks"]) > 40
    assert not wrong.passed
    assert message in wrong.problems[0], str(wrong)


def test_a_deep_queue_that_never_refuses_within_the_reach_passes(run):
    verdict = run("verilator", Fault.NONE, 0, 16_384)
    assert verdict.passed, str(verdict)
    assert 8192 < verdict.reach["queue_beats"] < 8292


def test_the_sets_own_traffic_fills_a_deep_queue(tmp_path):
    vectors = queued_set(tmp_path / "set", [2000])
    verdict = verify_queued(vectors, tmp_path, "verilator", Fault.NONE, 0, 512, reach=NO_REACH)
    assert (verdict.passed, verdict.reach["queue_beats"]) == (True, 512)


def test_the_flag_goes_before_the_dut_file(vectors, tmp_path, capsys):
    keys = "[reach]\nline_samples = 1000\nlines = 0\npause_clocks = 2000\n"
    dut = queued_dut(tmp_path, "verilator", Fault.SAMPLE_COUNTER, 70_000, keys=keys)
    (design := tmp_path / "design.toml").write_text(DESIGN.to_toml())
    command = ["verify", design, "--dut", dut, "--vectors", vectors.folder]
    command += ["--sim", require("verilator"), "-o", tmp_path / "out", "--json"]
    assert main([*map(str, command), "--reach", "stall_clocks=3000"]) == 0
    reach = json.loads(capsys.readouterr().out)["reach"]
    assert (reach["line_samples"], reach["lines"], reach["stall_clocks"]) == (1010, 3, 3008)
    assert 2000 < reach["pause_clocks"] < 2020
    assert main([*map(str, command), "--reach", "line_samples=70_000", "--reach", "lines=9"]) == 1
    assert "after 70,000 samples" in json.loads(capsys.readouterr().out)["problems"][0]


@pytest.mark.parametrize(
    ("reach", "message"),
    [
        ({"line_sample": 1}, "did you mean 'line_samples'"),
        ({"lines": -1}, "reach.lines must be from 0 to"),
        ({"pause_clocks": 1 << 21}, "reach.pause_clocks must be from 0 to"),
        ({"lines": "many"}, "must be a whole number"),
        (5, "reach must be a table"),
    ],
)
def test_a_bad_reach_is_refused_before_anything_is_written(reach, message, tmp_path):
    with pytest.raises(InputError, match=message):
        verify(DESIGN, reach=reach, folder=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_replay_with_waves_stays_short_and_says_so(run, tmp_path):
    verdict = run("icarus", waves=True)
    assert verdict.passed, str(verdict)
    assert (verdict.reach["line_samples"], verdict.reach["lines"]) == (139, 3)
    assert verdict.reach["stall_clocks"] > 1024
    assert "caveat: to keep the waveform short, line_samples and lines went" in str(verdict)
    assert (tmp_path / "out" / "waves.vcd").stat().st_size < 5 << 20
    assert not run("icarus", Fault.LINE_COUNTER, 20, waves=True, reach={"lines": 20})


@pytest.mark.parametrize(("line_end", "lines"), [("flush", 308), ("reset", 1)])
def test_other_line_ends_go_as_far_as_they_can(run, line_end, lines):
    verdict = run("icarus", keys=f'line_end = "{line_end}"', reach=MIDWAY)
    assert verdict.passed, str(verdict)
    assert verdict.reach["lines"] == lines
    assert min(verdict.reach[key] for key in ("line_samples", "pause_clocks", "stall_clocks")) > 300
    assert ("no run of lines was tried" in str(verdict)) == (line_end == "reset")


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "scobar", "elements": 15, "formats__output": "s10", "filter__taps": 41},
        {"method": "coba", "elements": 9, "formats__sum": "s10/8", "formats__output": "s10/9"},
        {"method": "das", "formats__input": "u8/8", "filter__coefficients": [0.5, 0.3, -0.2]},
        {"method": "coba", "elements": 5, "signal__kind": "iq", "formats__output": "s10"},
    ],
)
def test_the_trials_stimulus_shows_a_filter_cleared_or_not_anywhere(keys, tmp_path):
    design = small(**keys)
    loud, model = write_loud_set(design, tmp_path, 0, clears=True), cobafx.FixedChain(design)
    line, taps = long_line(2600), len(design.tap_codes)
    codes, right = (line.of(loud.codes(name, 0)) for name in ("input", "output"))
    trace = model.trace(codes)
    assert np.array_equal(trace.codes["output"], right)
    assert np.mean(trace.flags >> 3 != 0) < 0.05
    for start in range(taps, 2400, 37):
        cleared = model.process(codes[start : start + taps])
        assert not np.array_equal(cleared, right[start : start + taps])
    lines = [loud.codes("input", part.line) for part in short_lines(loud, 40)]
    for first, second in pairwise(lines):
        run_on = model.process(np.concatenate([first, second]))[len(first) :]
        assert not np.array_equal(run_on, model.process(second))


OWN_TEST = """
import cocotb
from cobafx.bench import Driver, Scoreboard

@cocotb.test()
async def own(dut):
    driver, board = Driver(dut, {design!r}), Scoreboard({folder!r})
    await driver.start()
    for beat in await driver.send(board.stimulus()):
        board.check(beat)
    assert board.verdict(), str(board.verdict())
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("setting[0]", "1", "tdata expected"),
        ("setting[0]", "2", "tdata expected"),
        ("(seen_ready || fault != 3)", "(waited > 0 || m_axis_tready)", "must not wait for"),
    ],
)
def test_the_public_driver_has_junk_and_a_waiting_sink(vectors, tmp_path, old, new, message):
    queued_dut(tmp_path, "icarus")
    source, design = tmp_path / "queued.sv", tmp_path / "design.toml"
    text = source.read_text().replace("fault.hex", str(tmp_path / "fault.hex"))
    source.write_text(text.replace(old, new))
    design.write_text(DESIGN.to_toml())
    test = tmp_path / "own.py"
    test.write_text(OWN_TEST.format(design=str(design), folder=str(vectors.folder)))
    options = {"simulator": require("icarus"), "env": {"COCOTB_REWRITE_ASSERTION_FILES": ""}}
    with pytest.raises(SimulationError, match=message):
        simulate([source], "queued", test, **options)


@pytest.mark.parametrize("fault", [Fault.RESET_KEEPS_ENDING, Fault.RESET_KEEPS_FULL])
def test_a_reset_comes_with_a_last_beat_inside_and_with_a_deep_queue_full(run, fault):
    verdict = run("icarus", fault, 0, 200, reach=MIDWAY)
    assert verdict.samples_compared == 200 and "after a reset" in verdict.problems[0], str(verdict)


def test_a_queue_of_whole_lines_is_filled_with_lines_within_the_reach(run):
    verdict = run("icarus", Fault.STORES_AND_FORWARDS, 0, 200, reach=MIDWAY | {"line_samples": 150})
    assert verdict.passed and verdict.reach["queue_beats"] == 200, str(verdict)


def test_a_tlast_that_is_not_used_is_named(run):
    verdict = run("icarus", keys='line_end = "reset"', reach=NO_REACH)
    assert verdict.passed and "m_axis_tlast went untested" in verdict.caveats[0]
