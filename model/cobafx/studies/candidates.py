"""The designs that a search for word lengths chooses among, and what each costs."""

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import cache

from cobafx.arithmetic.formats import MAX_WIDTH, MIN_WIDTH
from cobafx.chain.golden import FloatChain
from cobafx.design.design import Design
from cobafx.errors import CobafxWarning, InputError
from cobafx.hardware.estimate import estimate_resources
from cobafx.studies.workload import Workload

Widths = tuple[int, ...]

COSTS = ("bits", "resources")
# The widest that each word gets unless told. Together they still fit the compiled kernel.
WIDEST = {
    "root": 24,
    "product": 36,
    "coarray": 36,
    "weight": 24,
    "sum": 36,
    "tap": 24,
    "output": 36,
}
# An Artix-7 35T has 20,800 LUTs for its 90 DSP blocks and 100 block RAMs of 18 kbit.
LUTS_A_DSP, LUTS_A_BRAM = 230, 210


class Candidates:
    """Each stored word but the input varies. Modes stay as the design has them."""

    def __init__(
        self,
        workload: Workload,
        cost: str,
        widths: Mapping[str, Sequence[int]],
        headroom: int | None,
    ) -> None:
        self._base, self._cost = workload.design, cost
        path = self._base.datapath
        unused = {"root": bool(path.root_table), "tap": self._base.filter.kind == "none"}
        self.words = tuple(n for n in WIDEST if n in self._base.formats and not unused.get(n))
        if strange := set(widths) - set(self.words):
            raise InputError(
                f"{strange.pop()!r} is no word that this design can vary; "
                f"choose from {', '.join(self.words)}"
            )
        self.choices = [
            sorted(set(widths.get(n, range(MIN_WIDTH, WIDEST[n] + 1)))) for n in self.words
        ]
        for name, choice in zip(self.words, self.choices, strict=True):
            if not choice or not set(choice) <= set(range(MIN_WIDTH, MAX_WIDTH + 1)):
                raise InputError(f"the widths of {name} must be from {MIN_WIDTH} to {MAX_WIDTH}")
        self._integer_bits = {} if headroom is None else _integer_bits(workload, headroom)
        self.design = cache(self._design)

    @property
    def widest(self) -> Widths:
        return tuple(choice[-1] for choice in self.choices)

    def cost(self, widths: Widths) -> float:
        if self._cost == "bits":
            return sum(widths)
        if (design := self.design(widths)) is None:
            return math.inf
        used = estimate_resources(design)
        return used.lut + LUTS_A_DSP * used.dsp + LUTS_A_BRAM * used.bram

    def _design(self, widths: Widths) -> Design | None:
        """None where no such design exists, as when every tap rounds to zero."""
        formats = {}
        for name, width in zip(self.words, widths, strict=True):
            # A signed word with an open fraction cannot overflow.
            signed = name not in ("weight", "tap") or self._base.formats[name].signed
            formats[f"formats.{name}"] = f"{'s' if signed else 'u'}{width}"
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", CobafxWarning)
                design = self._base.replace(formats)
                for name, bits in self._integer_bits.items():
                    word = design.formats[name]
                    if (fraction := word.width - 1 - bits) > word.fraction:
                        design = design.replace({f"formats.{name}": f"s{word.width}/{fraction}"})
        except InputError:
            return None
        return design


def _integer_bits(workload: Workload, headroom: int) -> dict[str, int]:
    """Of each stage after the root: enough for its measured peak, and `headroom` more."""
    design = workload.design
    peaks = {name: 0.0 for name in design.datapath.stages if name != "root"}
    for line in workload.lines:
        values = design.formats["input"].values(workload.codes(design, line))
        for name, words in FloatChain(design).trace(values, stages=peaks).items():
            peaks[name] = max(peaks[name], -words.min(), words.max())
    return {name: math.frexp(peak)[1] + headroom for name, peak in peaks.items() if peak}
