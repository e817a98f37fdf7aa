"""What the stages ask of the RTL as a whole: the numbers in `cobafx_design_pkg`, and latency."""

from collections import Counter

from cobafx.arithmetic.formats import padded_width
from cobafx.design.design import Design
from cobafx.fpga.primitives import DSP_BITS, QUEUE, RtlTable, signed_width, tree_levels
from cobafx.stages.stage import Stage


def data_bits(word: Stage) -> int:
    """Of a stream's tdata that carries it."""
    return word.words * word.parts * padded_width(word.format)


def integers(design: Design) -> dict[str, int]:
    path = design.datapath
    values = {
        "LANES": design.lanes,
        "PARTS": design.parts,
        "FOLD": design.fold,
        "DSP_W": DSP_BITS[design.family],
        "INPUT_W": signed_width(path.input),
        "INPUT_UNSIGNED": int(not path.input.signed),
        "INPUT_SLOT_W": padded_width(path.input),
        "S_DATA_W": design.lanes * design.parts * padded_width(path.input),
        "M_DATA_W": design.parts * padded_width(path.output.format),
    }
    for stage in path.built:
        values |= stage.rtl_parameters(design.family, design.fold)
    for block in path.after_chain:  # so that its RTL need not know which core comes before
        values[f"{block.block.upper()}_IN_FLAGS"] = path.all_flags.index(block.block)
    return values


def tables(design: Design) -> dict[str, RtlTable]:
    return {k: table for stage in design.datapath.built for k, table in stage.rtl_tables().items()}


def latency(design: Design) -> int:
    """Clocks from the edge that takes a sample to the first that can take its result."""
    return sum(block_latencies(design).values())


def longest_wait(design: Design) -> int:
    """The latency, and the clocks that a block may take to gather a result's samples."""
    gathered = (getattr(block, "decimation", 1) - 1 for block in design.datapath.blocks)
    return latency(design) + design.fold * sum(gathered)


def block_latencies(design: Design) -> dict[str, int]:
    """Simulation holds each figure to the RTL."""
    rtl, clocks = integers(design), Counter[str]()
    for stage in design.datapath.built:
        clocks[stage.block] += stage.latency(rtl)
    return {**clocks, "queue": QUEUE}


def queue_address_bits(design: Design) -> int:
    """The chain's queue holds every sample in flight at full rate, and the one being offered."""
    rtl = integers(design)
    clocks = QUEUE + sum(stage.latency(rtl) for stage in design.datapath.steps)
    return tree_levels(clocks // design.fold + 2)
