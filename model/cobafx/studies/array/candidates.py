"""The arrays that a study compares, each as a whole design."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cobafx.design.design import Design, design_from_table
from cobafx.errors import CobafxWarning, InputError
from cobafx.geometry.apodization import APODIZATIONS, default_apodization
from cobafx.geometry.array import (
    SPARSE_METHODS,
    factor_pairs,
    full_positions,
    half_size,
    make_array,
    sparse_positions,
)

BASELINE = "baseline"  # the family of those that are only shown
_SIZED_BY_THE_ARRAY = ("weight", "coarray", "sum", "output")
_DIGITS = 4  # of a fitted weight


class Candidate(NamedTuple):
    name: str
    family: str
    design: Design


def full_design(design: Design) -> Design:
    """COBA on every element, in the design's formats but with those fractions left open that
    depend on the array. A DAS design has no filter to suit, and gets the default one."""
    changes: dict[str, Any] = {"array": {"method": "coba", "elements": design.array.elements}}
    given = design.to_dict().get("formats", {})
    for name, quantizer in design.datapath.quantizers.items():
        if name in _SIZED_BY_THE_ARRAY and not re.fullmatch(r"[su]\d+", str(given.get(name, "s1"))):
            modes = {"rounding": quantizer.rounding.value, "overflow": quantizer.overflow.value}
            word = {"format": str(quantizer.format).partition("/")[0]}
            changes[f"formats.{name}"] = word | modes
    return design.replace(changes | ({"filter": None, "formats.tap": None} if design.das else {}))


class Candidates:
    """Makes them from the `full` design. `refused` says why any could not be made."""

    def __init__(self, full: Design, channels: int) -> None:
        self._full, self._channels, self._elements = full, channels, full.array.elements
        self._positions = full_positions(self._elements)
        self._stride = next(s for s in range(1, 2 * full.lanes) if len(self._every(s)) <= channels)
        self.refused: list[str] = []

    def baselines(self) -> Iterator[Candidate]:
        """The full COBA and the full DAS come first."""
        yield Candidate("COBA, all elements", BASELINE, self._full)
        table = self._full.to_dict()
        table |= {"filter": {}, "formats": {"input": str(self._full.formats["input"])}}
        for name, stride in (("all elements", 1), (f"stride {self._stride}", self._stride)):
            layout = {"method": "das", "elements": self._elements, "stride": stride}
            yield Candidate(f"DAS, {name}", BASELINE, design_from_table(table, {"array": layout}))

    def published(self) -> str | None:
        """The name of the paper's own choice: SCOBAR if it fits the budget, or else SCOBA."""
        for method in reversed(SPARSE_METHODS):
            with warnings.catch_warnings(action="ignore", category=CobafxWarning):
                array = make_array(method, self._elements)
            if array.lanes <= self._channels:
                return _sparse_name(method, array.a, array.b, default_apodization(array))
        return None

    def regular(self) -> Iterator[Candidate]:
        """Every SCOBA and SCOBAR within the budget, and evenly spaced elements."""
        for method in SPARSE_METHODS:
            for a, b in factor_pairs(half_size(self._elements)):
                if len(sparse_positions(method, a, b)) <= self._channels:
                    for window in APODIZATIONS:
                        layout = {"method": method, "a": a, "b": b, "apodization": window}
                        yield from self._made(_sparse_name(method, a, b, window), method, layout)
        for window in APODIZATIONS:
            layout = {"method": "coba", "stride": self._stride, "apodization": window}
            yield from self._made(f"Stride {self._stride}, {window}", "strided", layout)
        if len(self._every(wider := self._stride + 1)) > 1:
            yield from self._made(
                f"Stride {wider}, intrinsic", "strided", {"method": "coba", "stride": wider}
            )
        for stride in range(1, self._stride):
            central = sorted(sorted(self._every(stride), key=abs)[: self._channels])
            name, family = (f"Central, stride {stride}", "strided") if stride > 1 else _DENSE
            yield from self.custom(name, family, central)

    def custom(self, name: str, family: str, positions: Sequence[int]) -> Iterator[Candidate]:
        return self._made(name, family, {"method": "custom", "positions": list(positions)})

    def weighted(self, base: Candidate, weights: np.ndarray) -> Iterator[Candidate]:
        """The `base` with these w_n / a_n, written as an apodization of the whole co-array."""
        array = base.design.array
        wanted = dict(zip(array.coarray, weights / weights.max() * array.intrinsic, strict=True))
        whole = range(2 * self._positions[0], 2 * self._positions[-1] + 1)
        layout = base.design.to_dict()["array"]
        layout["apodization"] = [round(float(wanted.get(n, 0)), _DIGITS) for n in whole]
        stem = re.sub(f", ({'|'.join(APODIZATIONS)})$", "", base.name)
        return self._made(f"{stem}, fitted weights", "fitted", layout)

    def _every(self, stride: int) -> list[int]:
        return [p for p in self._positions if p % stride == 0]

    def _made(self, name: str, family: str, layout: Mapping[str, Any]) -> Iterator[Candidate]:
        layout = {"method": layout["method"], "elements": self._elements, **layout}
        try:
            with warnings.catch_warnings(action="ignore", category=CobafxWarning):
                design = self._full.replace({"array": layout})
        except InputError as error:
            self.refused.append(f"{name}: {error}")
        else:
            yield Candidate(name, family, design)


_DENSE = "Dense", "dense"


def _sparse_name(method: str, a: int | None, b: int | None, window: str) -> str:
    return f"{method.upper()} {a} x {b}, {window}"
