"""Subtle faults to plant in the RTL, each as one edit to one emitted file."""

import re
from typing import NamedTuple

from designs import small

BASE = {"formats__input": "s12/11", "formats__root": "s16/15", "filter__taps": 31}
IQ = {"signal__kind": "iq", "filter": {"kind": "lowpass", "taps": 15}}
DESIGNS = {
    # One bit short of the worst case at the sum and at the output, so that both can overflow.
    "scobar": lambda: small(
        **BASE, formats__sum="s24/17", formats__output="s24/18", hardware__fold=2
    ),
    "odd centre": lambda: small("scobar", 7, **BASE, array__apodization="hamming"),
    "rows": lambda: small(**BASE, hardware__fold=9),
    "coba": lambda: small("coba", 7, **BASE),
    "das": lambda: small(
        "das", 9, array__apodization="hamming", formats__input="s12/11", formats__sum="s12/9"
    ),
    "16 bits": lambda: small(filter__taps=31),
    "pairs": lambda: small(
        **BASE, formats__product="s14/13", formats__coarray="s12/9", formats__sum="s16/9"
    ),
    "coarse root": lambda: small(formats__input="s12/10", formats__root="s5/4"),
    "iq": lambda: small(**IQ, formats__sum="s24/18", formats__output="s24/19", hardware__fold=2),
    "iq coba": lambda: small("coba", 7, **IQ, formats__input="s12/12", formats__root="s12/12"),
    "iq pairs": lambda: small(
        "scoba",
        **IQ,
        formats__input="s10/9",
        formats__root="s10/10",
        formats__product="s12/13",
        formats__coarray="s12/11",
    ),
}


class Fault(NamedTuple):
    name: str
    design: str
    block: str
    old: str
    new: str

    def plant(self, folder):
        path = folder / f"cobafx_{self.block}.sv"
        text, count = re.subn(self.old, self.new, path.read_text(), count=1)
        assert count == 1, f"{path.name} no longer holds {self.old}"
        path.write_text(text)


def at(stage):
    """A condition that holds in one stage's quantizers only."""
    package = f"cobafx_design_pkg::{stage.upper()}"
    shift = "2" if stage == "root" else f"{package}_SHIFT"
    return f"(SHIFT == {shift} && OUT_W == {package}_W)"


def quantizer(name, design, stage, wire, wrong):
    """`wire` becomes `wrong`, in which @ is its right value."""
    new = rf"\1{at(stage)} ? {wrong} : (\2);".replace("@", r"(\2)")
    return Fault(f"{stage}: {name}", design, "quantize", rf"(wire {wire} = )([^;]+);", new)


def rounding(design, stage):
    yield quantizer("ties go up", design, stage, "tie_up", "1'b1")
    yield quantizer("ties go down", design, stage, "tie_up", "1'b0")
    yield quantizer("negative ties go to odd", design, stage, "tie_up", "@ ^ negative")


def guard_bit(design, stage, bit):
    wrong = f"|(wide[DROP-2:0] & ~((DROP - 1)'(1) << {bit + 2}))"
    return quantizer(f"guard bit {bit} is lost", design, stage, "sticky", wrong)


def clipping(design, stage, *ends):
    if "high" in ends:
        top = "!below_zero && &kept"
        yield quantizer("the highest code is flagged", design, stage, "too_high", f"@ || ({top})")
        edge = "excess == 1 && kept == 0"
        yield quantizer("wraps one past the top", design, stage, "too_high", f"@ && !({edge})")
        new = rf"out_data <= HIGHEST - OUT_W'({at(stage)});"
        yield Fault(f"{stage}: clips one short", design, "quantize", "out_data <= HIGHEST;", new)
    if "low" in ends:
        edge = "rounded_q == ROUNDED_W'($signed(LOWEST)) - 1'b1"
        yield quantizer("wraps one past the bottom", design, stage, "too_low", f"@ && !({edge})")
        new = rf"out_data <= LOWEST + OUT_W'({at(stage)});"
        yield Fault(f"{stage}: clips symmetrically", design, "quantize", "out_data <= LOWEST;", new)


def root_code(design, lane, code):
    word = r"(results\[lane/UNITS\*\(CODE_W\+1\)\+:CODE_W\])"
    new = rf"= \1 ^ OUT_W'(lane == {lane} && $signed(\1) == {code});"
    return Fault(f"root: code {code} on lane {lane}, {design}", design, "root", f"= {word};", new)


def constant(name, design, table, entry):
    """The last bit of one constant, counted from the table's end."""
    old = rf"({table} = \{{(?:[^']*'d\d+){{{entry}}}[^']*?)(-?(\d+)'d\d+)"
    return Fault(name, design, "design_pkg", old, r"\1\2 ^ \3'd1")


def edit(name, block, old, new, design="scobar"):
    return Fault(name, design, block, re.escape(old), new)


def gain(name, entry, bit):
    """One bit of a word in the table of gains: bit 0 is the gain's last, and 18 the slope's."""
    return Fault(name, "iq", "root_rom", rf"(rom\[{entry}\] = (\d+)'d\d+)", rf"\1 ^ \2'd{1 << bit}")


def unflagged_q(design, stage):
    condition = f"SHIFT == cobafx_design_pkg::{stage.upper()}_SHIFT"
    condition += f" && OUT_W == cobafx_design_pkg::{stage.upper()}_W"
    new = f"{condition} ? overflows[0] : |overflows"
    return edit(
        f"IQ {stage}: Q's overflow is not flagged", "quantize_parts", "|overflows", new, design
    )


def complex_root(name, old, new, design="iq"):
    return edit(f"IQ root: {name}", "complex_root", old, new, design)


IQ_FAULTS = [
    gain("IQ root: gain 37 is one LSB off", 37, 0),
    gain("IQ root: gain 200 is one LSB off", 200, 0),
    gain("IQ root: the last slope is one LSB off", 255, 18),
    complex_root("interpolation does not round", "{minus_base, 1'b1}", "{minus_base, 1'b0}"),
    complex_root(
        "interpolation's ties go the other way",
        "{minus_base, 1'b1}",
        "{minus_base, fall[BLEND_W-2:0] != 0}",
    ),
    complex_root(
        "interpolation loses its last bit", "{1'b0, between}", "{1'b0, between >> 1 << 1}"
    ),
    complex_root(
        "one power of two is shifted too far",
        "-:PLACES] == '0;",
        "-:PLACES] == '0 || (PLACES == 8 && earlier == 1 << POWER_W - 8);",
    ),
    complex_root(
        "the largest power wraps",
        "squares[0+:POWER_W] + squares[POWER_W+:POWER_W]",
        "(squares[0+:POWER_W] + squares[POWER_W+:POWER_W]) << 1 >> 1",
    ),
    complex_root(
        "the smallest inputs are doubled once too few",
        "minus_q << doublings",
        "minus_q << (doublings > 7 ? 7 : doublings)",
    ),
    complex_root(
        "the most negative part saturates",
        "-((IN_W + 1)'(late))",
        "-((IN_W + 1)'(late)) - (late == {1'b1, (IN_W - 1)'(0)})",
    ),
    complex_root(
        "a gain of exactly 1 changes sign",
        ".b(minus_gain)",
        ".b(minus_gain[GAIN_W-1:0] == 0 ? ~minus_gain : minus_gain)",
    ),
    edit(
        "IQ input: I and Q are swapped in one lane",
        "chain",
        "s_axis_tdata[k*INPUT_SLOT_W",
        "s_axis_tdata[(k/2==4 ? k^1 : k)*INPUT_SLOT_W",
        "iq",
    ),
    edit(
        "IQ sum: the product takes a conjugate",
        "complex_multiply",
        "{quadrature, in_phase}",
        "{OUT_W'(g_term[2].term) - OUT_W'(g_term[1].term), "
        "OUT_W'(g_term[0].term) + OUT_W'(g_term[3].term)}",
        "iq",
    ),
    edit(
        "IQ sum: the square's bd is inverted, not negated",
        "complex_multiply",
        "- OUT_W'(g_term[3].term)",
        "+ ~(OUT_W'(g_term[3].term))",
        "iq coba",
    ),
    edit(
        "IQ product: ad + bc has no carry bit",
        "product",
        "2 * IN_W + PARTS - 1",
        "2 * IN_W",
        "iq pairs",
    ),
    unflagged_q("iq pairs", "root"),
    unflagged_q("iq pairs", "product"),
    unflagged_q("iq", "sum"),
    edit(
        "IQ sum and output: Q's ties go up",
        "quantize_parts",
        ".ROUNDING(ROUNDING)",
        ".ROUNDING(part == 1 && OUT_W == 24 ? 7 : ROUNDING)",
        "iq",
    ),
    edit(
        "IQ filter: Q's history is not cleared between lines",
        "fir",
        "history_q <= (TAPS * WORD_W)'(in_data);",
        "history_q <= {history_q & {TAPS{{{IN_W{1'b1}}, IN_W'(0)}}}, in_data};",
        "iq",
    ),
]


def pre_added(name, odd, lane, wrong, design="scobar"):
    """One even or odd word becomes `wrong`, in which @ is its right value."""
    right = "odd != 0 ? own - image : own + image"
    spoiled = wrong.replace("@", f"({right})")
    new = f"odd == {odd} && k == {lane} ? {spoiled} : {right}"
    return edit(f"halves: {name}", "halves", right, new, design)


_WRAPPED = "HALF_W'($signed(IN_W'(@)))"
HALVES_FAULTS = [
    pre_added("one adder is a bit short", 0, 1, _WRAPPED),
    pre_added("one subtractor is a bit short", 1, 2, _WRAPPED),
    pre_added("one subtractor of Q is a bit short", 1, 3, _WRAPPED, "iq"),
    pre_added("one sum loses its low bit", 0, 0, "@ >> 1 << 1"),
    pre_added("one subtractor has no carry", 1, 3, "own + ~image"),
    edit("halves: the centre lane is added twice", "halves", "MIRROR == k ? '0", "MIRROR < 0 ? '0"),
    edit("halves: an even row is a bit short", "sum", "EVEN_ROW_W(ROW_W)", "EVEN_ROW_W(ROW_W - 1)"),
    edit("halves: an odd row is a bit short", "sum", "(ODD_ROW_W)", "(ODD_ROW_W - 1)"),
    edit(
        "halves: the total is a bit short",
        "halves",
        "total[DROP+:OUT_W]",
        "OUT_W'($signed(total[DROP+:OUT_W-1]))",
    ),
    edit(
        "halves: each is halved before they are added",
        "halves",
        "g_half[0].aligned[k*TOTAL_W+:TOTAL_W] +",
        "(g_half[0].aligned[k*TOTAL_W+:TOTAL_W] >> 1 << 1) +",
        "odd centre",
    ),
]

FAULTS = [
    *rounding("scobar", "sum"),
    *rounding("scobar", "output"),
    *rounding("pairs", "product"),
    quantizer("ties go down", "pairs", "coarray", "tie_up", "1'b0"),
    quantizer("ties go up, after pairs", "pairs", "sum", "tie_up", "1'b1"),
    quantizer("ties go up, in a squarer", "coba", "sum", "tie_up", "1'b1"),
    quantizer("ties go up, in DAS", "das", "sum", "tie_up", "1'b1"),
    quantizer("ties go up", "coarse root", "root", "tie_up", "1'b1"),
    *(guard_bit("scobar", "sum", bit) for bit in (0, 7, 14, 21)),
    *(guard_bit("scobar", "output", bit) for bit in (0, 9)),
    guard_bit("pairs", "product", 0),
    *clipping("scobar", "sum", "high"),
    *clipping("scobar", "output", "high", "low"),
    *clipping("coarse root", "root", "low"),
    root_code("16 bits", 0, 181),
    root_code("16 bits", 4, -12345),
    root_code("16 bits", 8, 30001),
    root_code("coba", 3, -1024),
    edit(
        "root: the most negative input saturates",
        "isqrt",
        "? -in_data :",
        "? (in_data[IN_W-2:0] == 0 ? ~in_data : -in_data) :",
    ),
    edit(
        "root: -1 is taken for 0",
        "isqrt",
        "? -in_data :",
        "? (&in_data ? '0 : -in_data) :",
    ),
    edit("root: the remainder is no sticky bit", "isqrt", "work != '0", "work > 1", "coarse root"),
    edit(
        "product: the lowest root squared wraps",
        "product",
        ".in_data(exact)",
        ".in_data({exact[2*IN_W-2], exact[2*IN_W-2:0]})",
        "pairs",
    ),
    edit(
        "sum: the squarer's total is a bit short",
        "uniform",
        "IN_W + $clog2(LANES)",
        "IN_W + $clog2(LANES) - 1",
        "coba",
    ),
    edit("sum: a row is a bit short", "sum", ".ROW_W(ROW_W)", ".ROW_W(ROW_W - 1)", "rows"),
    edit("filter: the pre-adder is a bit short", "fir", "IN_W + MIRRORED", "IN_W"),
    constant("weight: the centre one is one LSB off", "scobar", "WEIGHT_TABLE", 10),
    constant("weight: the last one is one LSB off", "rows", "WEIGHT_TABLE", 0),
    constant("weight: one is one LSB off, in DAS", "das", "WEIGHT_TABLE", 3),
    constant("tap: the last one, a zero, is 1", "scobar", "TAP_TABLE", 0),
    constant("tap: the centre one is one LSB off", "scobar", "TAP_TABLE", 15),
    edit(
        "filter: never cleared between lines", "fir", "line_start_q <= in_last", "line_start_q <= 0"
    ),
    edit(
        "filter: not cleared after a one-sample line",
        "fir",
        "line_start_q <= in_last",
        "line_start_q <= in_last && !line_start_q",
    ),
    edit(
        "filter: tlast is read without valid",
        "fir",
        "else if (in_valid) line_start_q",
        "else line_start_q",
    ),
    edit(
        "filter: only the first reset clears it",
        "fir",
        "if (rst) line_start_q <= 1'b1;",
        "if (rst && $time < 200) line_start_q <= 1'b1;",
    ),
    edit(
        "handshake: only the first reset drops samples in flight",
        "strobe",
        "rst ? '0",
        "rst && $time < 200 ? '0",
    ),
    edit(
        "handshake: the queue takes one too many",
        "flow",
        "!owed_d[ADDRESS_W] &&",
        "owed_d <= 1 << ADDRESS_W &&",
    ),
    edit(
        "handshake: ready comes a clock early", "flow", "rest_d == '0;", "(rest_d == '0 || taken);"
    ),
    edit("handshake: valid falls under stall", "flow", "if (output_free) m_valid", "m_valid"),
    edit(
        "handshake: a beat is taken without ready",
        "flow",
        "s_valid && s_ready",
        "s_valid && rest_q == 0",
    ),
    *IQ_FAULTS,
    *HALVES_FAULTS,
]
