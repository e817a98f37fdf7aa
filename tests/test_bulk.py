"""Bulk simulation on Verilator."""

import numpy as np
import pytest

import cobafx
from cobafx.verification import bulk
from cobafx.verification.bulk import run_bulk
from cobafx.verification.core import Core
from cobafx.verification.dut import load_dut
from cobafx.verification.verilator import Verilator
from designs import small
from exporting import mock_set, noise_set, planted
from tools import require

# The set's length picks the fault, so that one build serves all.
FAULTS = """
    if (samples == 10 && taken && count == 7) m_axis_tdata <= s_axis_tdata ^ 1;
    if (samples == 11) m_axis_tlast <= 0;
    if (samples == 12) m_axis_tuser <= 2;
    if (samples == 13 && taken && count == 12) m_axis_tvalid <= 0;
    if (samples == 14 && quiet == 200) m_axis_tvalid <= 1;
    if (samples == 15 && quiet == 200 && !rst) $finish;
    if (samples == 16 && count == 5) $fatal(1, "their own check");
    if (samples == 17 && count == 5) while (samples == 17) samples = $c32(17);
    if (samples == 300) m_axis_tvalid <= taken;
"""
SAMPLES = 'integer samples; initial if ($value$plusargs("samples=%d", samples)) ;'


@pytest.fixture(autouse=True)
def verilator():
    require("verilator")


@pytest.fixture
def faulty(tmp_path):
    changes = ("// fault", FAULTS), ("integer count,", f"{SAMPLES} integer count,")
    (tmp_path / "mock.sv").write_text(planted("mock.sv", *changes))
    return Core("mock", (tmp_path / "mock.sv",))


def test_our_core_passes_and_one_build_serves_any_set(tmp_path, monkeypatch):
    design = small(elements=5, formats__input="s7/6", formats__output="s13", hardware__fold=2)
    core = Core("cobafx_chain", tuple(cobafx.write_rtl(design, tmp_path / "rtl")))
    for lengths in ([1], [5000, 1, 3]):
        vectors = noise_set(design, tmp_path / f"a set of {len(lengths)}" / ("x" * 250), lengths)
        result = run_bulk(vectors, core)
        assert (result.problems, result.compared, result.mismatches) == ((), sum(lengths), 0)
        inputs = [vectors.codes("input", line) for line in range(len(lengths))]
        expected = np.concatenate([cobafx.FixedChain(design).process(codes) for codes in inputs])
        assert np.array_equal(result.capture.codes, expected)
        assert (np.diff(result.capture.times_ns) >= 10).all()
        monkeypatch.setattr(Verilator, "_compile", lambda *_: pytest.fail("built again"))


@pytest.mark.parametrize(
    ("samples", "compared", "words"),
    [
        (10, 10, "line 0 (noise), sample 7, at "),
        (11, 11, "tlast expected 1, actual 0"),
        (12, 12, "tuser expected 00000, actual 00010"),
        (13, 12, "timed out"),
        (14, 14, "an extra beat"),
        (15, 15, "ended early"),
        (16, None, "their own check"),
        (17, None, "hung"),
        (300, None, "withdrawn"),
    ],
)
def test_a_fault_is_a_problem(faulty, tmp_path, monkeypatch, samples, compared, words):
    monkeypatch.setattr(bulk, "HANG_SECONDS", 1 if samples == 17 else 60)
    result = run_bulk(mock_set(tmp_path / "set", [samples]), faulty)
    assert words in "\n".join(result.problems)
    assert compared in (None, result.compared)


def test_python_compares_the_dump_for_itself(faulty, tmp_path, monkeypatch):
    vectors = mock_set(tmp_path / "set", [10])
    monkeypatch.setattr(bulk, "_read_status", lambda *_: ([], (1, 10, 0)))
    monkeypatch.setattr(bulk, "wait", lambda process, *_: process.wait() * 0)
    result = run_bulk(vectors, faulty)
    assert result.mismatches == 1
    assert result.problems


def test_a_dut_file_binds_the_bench_and_an_edit_is_seen(tmp_path):
    changes = [
        ("module mock (", '`include "flip.svh"\nmodule mock #(parameter W = 1) ('),
        ("[7:0]", "[W-1:0]"),
        ("m_axis_tuser", "spare"),
        ("<= s_axis_tdata;", "<= x ^ `FLIP ^ `MORE;"),
        ("s_axis_tdata", "x"),
        ("if (rst)", "if (!rst)"),
    ]
    (tmp_path / "mock.sv").write_text(planted("mock.sv", *changes))
    (tmp_path / "dut.toml").write_text(
        'top = "mock"\nsources = ["mock.sv"]\nlanes = "packed"\nreset = "low"\n'
        'parameters = {W = 6}\ndefines = {MORE = 0}\nports = {s_axis_tdata = "x"}\n'
    )
    vectors = mock_set(tmp_path / "set")
    for flip in (0, 1):
        (tmp_path / "flip.svh").write_text(f"`define FLIP {flip}\n")
        result = run_bulk(vectors, load_dut(tmp_path / "dut.toml"))
        assert (result.compared, result.mismatches) == (300, 300 * flip)
        assert bool(result.problems) == bool(flip)


def test_a_missing_port_is_named(tmp_path):
    (tmp_path / "mock.sv").write_text(planted("mock.sv", ("m_axis_tlast", "done")))
    result = run_bulk(mock_set(tmp_path / "set"), Core("mock", (tmp_path / "mock.sv",)))
    assert (result.compared, result.problems) == (0, ("mock has no port m_axis_tlast",))


@pytest.mark.parametrize(
    ("source", "key", "need"),
    [
        ("a.vhd", "", "Verilog"),
        ("a.v", 'stage = "filter"', 'stage = "chain"'),
        ("a.v", 'protocol = "valid"', 'protocol = "axis"'),
        ("a.v", 'line_end = "flush"', 'line_end = "last"'),
        ("a.v", 'reset = "none"', "a reset port"),
    ],
)
def test_other_cores_are_refused(tmp_path, source, key, need):
    (tmp_path / source).touch()
    (tmp_path / "dut.toml").write_text(f'top = "a"\nsources = ["{source}"]\n{key}\n')
    with pytest.raises(cobafx.InputError, match=f"bulk simulation needs {need}"):
        run_bulk(mock_set(tmp_path / "set"), load_dut(tmp_path / "dut.toml"))
