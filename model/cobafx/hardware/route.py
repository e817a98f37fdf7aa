"""Place and route on an ECP5-85 with nextpnr, for the highest clock rate."""

import hashlib
import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cobafx.design.design import Design
from cobafx.design.load import DesignLike
from cobafx.hardware.emit import PINS
from cobafx.hardware.resources import Resources
from cobafx.hardware.synth import (
    CELLS,
    COUNT_CELLS,
    counted,
    for_family,
    mapping_script,
    yosys_products,
)
from cobafx.hardware.yosys import find_nextpnr
from cobafx.support.cache import cached
from cobafx.support.output import scratch_folder
from cobafx.support.processes import run_tools

DEVICE = "LFE5U-85F-6BG381"  # the slowest speed grade
CAPACITY = {"lut": 83_640, "ff": 83_640, "dsp": 156, "bram": 208}
_OPTIONS = (
    *("--85k", "--package", "CABGA381", "--speed", "6", "--seed", "1", "--freq", "100"),
    *("--router", "router2"),  # the default router may never finish where most DSPs are in use
)


@dataclass(frozen=True)
class Timing:
    """The outcome of place and route.

    Attributes
    ----------
    fmax, sample_rate : float or None
        The highest clock rate, and that over the fold, in Hz. None if the core does not fit.
    """

    device: str
    fmax: float | None
    sample_rate: float | None
    needed_rate: float
    problem: str | None = None

    @property
    def met(self) -> bool:
        """Whether the sample rate reaches the design's."""
        return self.sample_rate is not None and self.sample_rate >= self.needed_rate

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"met": self.met}

    def __str__(self) -> str:
        if self.fmax is None or self.sample_rate is None:
            return f"does not fit {self.device}: {self.problem}; raise hardware.fold"
        return (
            f"routed on {self.device}: Fmax {self.fmax / 1e6:.1f} MHz, so "
            f"{self.sample_rate / 1e6:.2f} million samples/s, which "
            f"{'meets' if self.met else 'is short of'} signal.fs = {self.needed_rate / 1e6:g} MHz"
        )


def route(design: DesignLike) -> Timing:
    """Place and route a core on an ECP5-85. This takes minutes, and the result is cached.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.

    Returns
    -------
    Timing
        The highest clock rate, and the sample rate that it gives, in Hz.

    Examples
    --------
    >>> cobafx.route("design.toml").fmax > 50e6
    True
    """
    return count_and_route(for_family(design, "ecp5"))[1]


def count_and_route(design: Design) -> tuple[Resources, Timing]:
    """One synthesis serves both. The few registers that feed the core count with its stream."""
    nextpnr = find_nextpnr()
    script = [*mapping_script(design, PINS), COUNT_CELLS, "write_json netlist.json"]
    with yosys_products(design, script, [CELLS, "netlist.json"], pins=True) as mapped:
        resources = counted(design, mapped)
        used = resources.to_dict()
        over = [f"{used[k]:,} {k.upper()} of {n:,}" for k, n in CAPACITY.items() if used[k] > n]
        if over:
            return resources, Timing(
                DEVICE, None, None, design.fs, f"it needs {' and '.join(over)}"
            )
        netlist = mapped / "netlist.json"

        def build(folder: Path) -> None:
            with scratch_folder() as scratch:
                shutil.copy(netlist, scratch)
                files = ["--json", netlist.name, "--report", "report.json"]
                command = [*nextpnr.command, *_OPTIONS, "--timing-allow-fail", *files]
                log = run_tools([command], scratch, "nextpnr failed")
                (folder / "nextpnr.log").write_text(log, "utf-8")
                shutil.copy(scratch / "report.json", folder)

        key = hashlib.sha256(netlist.read_bytes()).hexdigest(), _OPTIONS, nextpnr.version
        with cached(key, build) as folder:
            clocks = json.loads((folder / "report.json").read_text())["fmax"]
    fmax = 1e6 * min(clock["achieved"] for clock in clocks.values())
    return resources, Timing(DEVICE, fmax, fmax / design.fold, design.fs)
