"""A core's resources from the structure of its RTL, with no synthesis."""

from dataclasses import replace

from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.fpga.primitives import FAMILIES, Parameters
from cobafx.fpga.tally import Tally
from cobafx.hardware import constants
from cobafx.hardware.resources import Count, Resources, blocks_of

# LUTs a bit of each kind of logic. tests/benchmarks/bench_estimate.py fits them.
LUTS_A_BIT = {
    "xc7": {"add": 0.9, "select": 1.0, "round": 1.15, "parts": 1.0, "choose": 0.86, "root": 1.69},
    "ecp5": {
        "add": 0.97,
        "select": 1.24,
        "round": 1.12,
        "parts": 1.01,
        "choose": 0.87,
        "root": 1.73,
    },
}


def estimate_resources(design: DesignLike, *, family: str | None = None) -> Resources:
    """Estimate what `synthesize` would count, in about a millisecond.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    family : str, optional
        ``"xc7"`` or ``"ecp5"``, in place of the design's own.

    Returns
    -------
    Resources
        The estimated cells, in all and for each stage.

    Examples
    --------
    >>> design = cobafx.load_design("phantom", changes={"hardware.fold": 8})
    >>> cobafx.estimate_resources(design).stages["root"].dsp
    0
    """
    design = load_design(design)
    if family is not None:  # reading the design anew would take longer than the estimate
        known = family in FAMILIES
        design = (
            replace(design, family=family) if known else design.replace({"hardware.family": family})
        )
    price = LUTS_A_BIT[design.family]
    stages = {
        name: Count(
            t.lut + round(sum(price[k] * n for k, n in t.bits.items())), t.ff, t.dsp, t.bram
        )
        for name, t in tallies(design).items()
    }
    return Resources.of(design.family, "an estimate of Yosys", stages)


def tallies(design: Design) -> dict[str, Tally]:
    rtl = constants.integers(design)
    found = {block: Tally(design.family, design.parts) for block in blocks_of(design)}
    for stage in design.datapath.built:
        stage.cost(found[stage.block], rtl)
    _stream(found["stream"], design, rtl)
    return found


def _stream(t: Tally, design: Design, c: Parameters) -> None:
    t.queue(t.parts * c["OUTPUT_W"] + 6, constants.queue_address_bits(design))
    t.ff += 24
    if not c["HAS_ROOT"]:
        t.ff += design.lanes * t.parts * c["INPUT_W"]
