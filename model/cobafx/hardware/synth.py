"""Synthesis with Yosys, and its cells counted by stage."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import ToolError
from cobafx.hardware.emit import ECP5_DSP, PINS, pins_source, top_module, write_rtl
from cobafx.hardware.limits import check_logic
from cobafx.hardware.resources import Count, Resources, blocks_of
from cobafx.hardware.yosys import find_yosys, run_yosys
from cobafx.support.cache import cached
from cobafx.support.output import scratch_folder

NETLIST, CELLS = "netlist.v", "cells.json"
COUNT_CELLS = f"tee -q -o {CELLS} stat -json"
_FLOWS = {
    "xc7": "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
    "ecp5": "synth_ecp5",
}
# These instances stay whole so that their cells can be told apart. The rest counts as the stream.
_INSTANCES = {
    "u_root": "root",
    "u_sum": "sum",
    "u_sum_quantize": "sum",
    "u_fir": "filter",
    "u_output_quantize": "filter",
}
_CELLS = {
    r"LUT[1-6]|INV|SRL16E|SRLC32E|RAM(32|64)X1S": Count(lut=1),
    r"RAM(32|64)X1D|RAM128X1S|CCU2C": Count(lut=2),
    r"RAM(32|64)M|RAM128X1D|RAM256X1S": Count(lut=4),
    r"TRELLIS_DPR16X4": Count(lut=6),
    r"FD[RSCP]E|TRELLIS_FF": Count(ff=1),
    r"DSP48E1|MULT18X18D": Count(dsp=1),
    r"RAMB18E1|P?DP\w*16KD": Count(bram=1),
    r"RAMB36E1": Count(bram=2),
    r"CARRY4|MUXF[78]|PFUMX|L6MUX21|\$scopeinfo": Count(),
}


def synthesize(design: DesignLike, *, family: str | None = None) -> Resources:
    """Count a core's resources with Yosys. A vendor's tool will give other figures.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    family : str, optional
        ``"xc7"`` or ``"ecp5"``, in place of the design's own.

    Returns
    -------
    Resources
        The cells that Yosys used, in all and for each stage.

    Examples
    --------
    >>> cobafx.synthesize("design.toml").ff > 0
    True
    """
    design = for_family(design, family)
    with synthesized(design) as folder:
        return counted(design, folder)


def counted(design: Design, folder: Path) -> Resources:
    """From the file that COUNT_CELLS left in `folder`."""
    modules = json.loads((folder / CELLS).read_text())["modules"]
    stages = dict.fromkeys(blocks_of(design), Count())
    for name, module in modules.items():
        cells = {k: n for k, n in module["num_cells_by_type"].items() if "cobafx_" not in k}
        stages[_instances(design).get(name.rpartition(".")[2], "stream")] += _count(cells)
    return Resources.of(design.family, find_yosys().version, stages)


def for_family(design: DesignLike, family: str | None) -> Design:
    return load_design(design, changes=None if family is None else {"hardware.family": family})


@contextmanager
def synthesized(design: Design) -> Iterator[Path]:
    """A cached folder that holds the cell counts and, for xc7, the NETLIST that they are of."""
    script = [
        *mapping_script(design, top_module(design)),
        COUNT_CELLS,
        *[f"write_verilog -noattr {NETLIST}"] * (design.family == "xc7"),
    ]
    with yosys_products(design, script, [CELLS, NETLIST]) as folder:
        yield folder


def mapping_script(design: Design, top: str) -> list[str]:
    kept = " ".join(f"*.{instance}" for instance in _instances(design))
    ecp5 = design.family == "ecp5"
    return [
        *[f"read_verilog {ECP5_DSP.name}"] * ecp5,
        f"read_slang -j 1{' -D COBAFX_ECP5_DSP' * ecp5} "
        f"--keep-hierarchy --unroll-limit 10000000 --top {top} -f sources.f",
        f"setattr -mod -set keep_hierarchy 1 {kept}",
        f"{_FLOWS[design.family]} -top {top}",
    ]


@contextmanager
def yosys_products(
    design: Design, script: list[str], products: list[str], *, pins: bool = False
) -> Iterator[Path]:
    """Run `script` on the design's RTL, with or without its `pins`, unless that has been done."""
    check_logic(design, "synthesized")
    with scratch_folder() as scratch:
        sources = write_rtl(design, scratch)
        if pins:
            sources.append(scratch / f"{PINS}.sv")
            sources[-1].write_text(pins_source(design), "utf-8")
        (scratch / "sources.f").write_text("".join(f"{path.name}\n" for path in sources))
        code = re.sub(r"//.*", "", "".join(path.read_text("utf-8") for path in sources))
        key = hashlib.sha256(code.encode()).hexdigest(), script, find_yosys().version

        def build(folder: Path) -> None:
            run_yosys("\n".join(script), scratch)
            for name in products:
                if (scratch / name).exists():
                    (folder / name).write_bytes((scratch / name).read_bytes())

        with cached(key, build) as folder:
            yield folder


def _instances(design: Design) -> dict[str, str]:
    return _INSTANCES | {f"u_{stage.block}": stage.block for stage in design.datapath.blocks}


def _count(cells: Mapping[str, int]) -> Count:
    total = Count()
    for cell, number in cells.items():
        each = next((c for pattern, c in _CELLS.items() if re.fullmatch(pattern, cell)), None)
        if each is None:
            raise ToolError(
                f"Yosys made the cell {cell}, which cobafx cannot count; use Yosys 0.71"
            )
        total += Count(number * each.lut, number * each.ff, number * each.dsp, number * each.bram)
    return total
