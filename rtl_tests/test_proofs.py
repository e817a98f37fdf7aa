"""Formal proofs, and the planted faults that each must catch. See docs/results/verification.md."""

import pytest

import cobafx
from cobafx.arithmetic.root import radicand_shift
from cobafx.hardware.constants import block_latencies, integers
from designs import small
from prover import Fault, Proof, prove, refute
from tools import require_yosys

EVERY_MODE = {"FIRST_MODE": 0, "MODES": 54}


def root(source, result, *, lanes=1, fold=1, design=None, **others):
    x, u = (cobafx.Format(True, *word) for word in (source, result))
    shift, scale = radicand_shift(x.fraction, u.fraction), 2 * u.fraction - x.fraction
    parameters = {"LANES": lanes, "FOLD": fold, "IN_W": x.width, "WIDTH": u.width}
    latency = 5 + fold + (max(x.width + shift, 1) + 1) // 2
    clocks = (block_latencies(design)["root"] if design else latency) + 1
    parameters |= {"SHIFT": shift, "SCALE": scale} | others
    return Proof("root", parameters, clocks, design=design)


def root_of(design):
    """One lane of a design's root stage, in the default modes, as the core builds it."""
    words = [(design.formats[n].width, design.formats[n].fraction) for n in ("input", "root")]
    return root(*words, design=design, ROM_W=integers(design)["ROOT_ROM_W"])


def complex_root(source, root, lanes=1, **keys):
    words = {"formats__input": source, "formats__root": {"format": root, **keys}}
    design = small("coba", lanes, **words, signal__kind="iq", filter={}, hardware__fold=lanes)
    unit, x, u = design.datapath.complex_root, design.formats["input"], design.formats["root"]
    letters = x.width, x.fraction, unit.table_bits, unit.interpolation_bits, unit.gain_bits
    parameters = dict(zip("WFABGU", (*letters, u.fraction), strict=True))
    return Proof("complex_root", parameters, block_latencies(design)["root"] + 1, design=design)


def quantize(bits, shift, width):
    return Proof(
        "quantize", {"IN_W": bits, "SHIFT": shift, "WIDTH": width} | EVERY_MODE, 3, split=bits > 16
    )


def flow(fold, address_bits, latency):
    parameters = {"W": 2, "FOLD": fold, "ADDRESS_W": address_bits, "LATENCY": latency}
    return Proof("flow", parameters, 8 + latency + (fold + 1 << address_bits), inductive=True)


PROOFS = {
    "root_wraps": root((5, 0), (2, 1), FIRST_MODE=19),
    "root_ties": root((7, 6), (3, 1), MODES=9, FIRST_MODE=0),
    "root_8_bits": root((8, 7), (8, 7)),
    "root_folded": root((4, 3), (3, 3), lanes=3, fold=2),
    "root_rom": root_of(small(formats__input="s6/5", formats__root="s6/5")),
    "complex_root_5_bits": complex_root("s5/4", "s5/4"),
    "complex_root_stepwise": complex_root("s4/2", "s3/2", interpolation_bits=0, overflow="wrap"),
    "complex_root_folded": complex_root("s3/2", "s4/3", lanes=2, rounding="floor"),
    "quantize_8_to_4": quantize(8, 2, 4),
    "quantize_56_to_24": quantize(56, 28, 24),
    "quantize_no_shift": quantize(4, 0, 3),
    "quantize_negative_shift": quantize(4, -2, 5),
    "quantize_all_dropped": quantize(4, 6, 2),
    "flow_full_rate": flow(1, 3, 5),
    "flow_short_queue": flow(1, 1, 3),
    "flow_folded": flow(3, 2, 4),
}
SLOW_PROOFS = {
    "root_every_mode": root((5, 0), (2, 0), **EVERY_MODE)._replace(split=True),
    "root_default": root_of(small(formats__input="s16/15", formats__root="s16/15")),
    "complex_root_8_bits": complex_root("s8/7", "s8/7"),
}

ISQRT, ROOT, ROM = "cobafx_isqrt.sv", "cobafx_root.sv", "cobafx_root_rom.sv"
QUANTIZE, FLOW = "cobafx_quantize.sv", "cobafx_flow.sv"
COMPLEX = "cobafx_complex_root.sv"
FAULTS = {
    "remainder_ignored": Fault("root_8_bits", ISQRT, "g_step[STEPS].work != '0", "1'b0"),
    "dropped_bits_ignored": Fault("root_ties", ISQRT, "|wide[DROP-1:0]", "1'b0", 3),
    "sign_by_inversion": Fault("root_wraps", ISQRT, "-guarded", "~guarded"),
    "one_lane_flagged": Fault("root_folded", ROOT, "|overflows", "overflows[0]"),
    "rom_a_clock_early": Fault("root_rom", ROM, "<= read_q", "<= rom[address]"),
    "fall_truncated": Fault("complex_root_5_bits", COMPLEX, "base, 1'b1}", "base, 1'b0}"),
    "gain_0_is_wrong": Fault("complex_root_5_bits", ROM, "rom[0] = ", "rom[0] = 1'b1 ^ "),
    "skew_ignored": Fault("complex_root_5_bits", COMPLEX, "'(SKEW)", "'(0)"),
    "unscaled": Fault("complex_root_stepwise", COMPLEX, "minus_q << doublings", "minus_q"),
    "part_inverted": Fault("complex_root_folded", COMPLEX, "<= -((IN_W", "<= ~((IN_W"),
    "short_sticky": Fault("quantize_56_to_24", QUANTIZE, "|wide[DROP-2:0]", "|wide[DROP-2:3]", 3),
    "ties_away_upwards": Fault("quantize_8_to_4", QUANTIZE, "? !negative", "? 1'b1", 5),
    "asymmetric": Fault("quantize_negative_shift", QUANTIZE, "kept == '0", "1'b0", 9),
    "wrap_keeps_sign": Fault("quantize_no_shift", QUANTIZE, "&& excess[0]", "&& below_zero", 18),
    "always_inexact": Fault("quantize_all_dropped", QUANTIZE, "|wide[DROP-2:0]", "1'b1", 1),
    "lost_when_full": Fault("flow_short_queue", FLOW, "!owed_d[ADDRESS_W]", "!owed_q[ADDRESS_W]"),
    "repeated": Fault("flow_short_queue", FLOW, "(reading) read_q", "(reading && m_ready) read_q"),
    "changed_in_stall": Fault("flow_full_rate", FLOW, "if (reading) m_data", "m_data"),
    "valid_withdrawn": Fault("flow_short_queue", FLOW, "if (output_free) m_valid", "m_valid"),
    "too_soon": Fault("flow_folded", FLOW, "(FOLD - 1)", "(FOLD - 2)"),
    "valid_not_reset": Fault("flow_short_queue", FLOW, "m_valid <= 1'b0;", ""),
    "never_ready": Fault("flow_short_queue", FLOW, "rest_d == '0", "1'b0"),
}  # fmt: skip
SLOW_FAULTS = {
    "sign_by_inversion": FAULTS["sign_by_inversion"]._replace(proof="root_every_mode", mode=1),
    "remainder_ignored": FAULTS["remainder_ignored"]._replace(proof="root_default"),
    "fall_truncated": FAULTS["fall_truncated"]._replace(proof="complex_root_8_bits"),
}


@pytest.mark.parametrize("block", ["root", "complex_root", "quantize", "flow"])
def test_proofs_hold(block, tmp_path):
    proofs = {name: proof for name, proof in PROOFS.items() if proof.block == block}
    assert prove(proofs, tmp_path) == list(proofs)


def test_every_proof_catches_its_faults(tmp_path):
    assert {fault.proof for fault in FAULTS.values()} == set(PROOFS)
    assert PROOFS["root_rom"].parameters["ROM_W"]
    harmless = {"harmless": Fault("flow_short_queue", FLOW, "rest_d == '0", "!(|rest_d)")}
    assert refute(FAULTS | harmless, PROOFS, tmp_path) == list(FAULTS)


def test_a_tool_error_is_not_a_caught_fault(tmp_path):
    require_yosys()
    with pytest.raises(cobafx.ToolError):
        refute({"broken": Fault("flow_folded", FLOW, "endmodule", "")}, PROOFS, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", SLOW_PROOFS)
def test_slow_proofs_hold(name, tmp_path):
    assert prove({name: SLOW_PROOFS[name]}, tmp_path) == [name]


@pytest.mark.slow
def test_slow_proofs_catch_their_faults(tmp_path):
    assert refute(SLOW_FAULTS, SLOW_PROOFS, tmp_path) == list(SLOW_FAULTS)
