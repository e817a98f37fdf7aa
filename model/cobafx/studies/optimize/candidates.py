"""The designs that a search for word lengths chooses among, and what each costs."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from cobafx.arithmetic.complex_root import PRECISION_KEYS
from cobafx.arithmetic.formats import MAX_WIDTH, MIN_WIDTH
from cobafx.arithmetic.power import real_words
from cobafx.chain.golden import FloatChain
from cobafx.design.design import Design
from cobafx.errors import CobafxWarning, InputError
from cobafx.hardware.estimate import estimate_resources
from cobafx.stages.datapath import CHAIN
from cobafx.studies.optimize.precisions import Precisions, Space, Widths
from cobafx.studies.workload import Workload

COSTS = ("bits", "resources")
# The widest that each word gets unless told. Together they still fit the compiled kernel.
WIDEST = {
    name: bits for s in CHAIN for name, bits in ((s.constant, 24), (s.name, s.widest)) if name
}
# What the interpolator may be, where a limit sees its error.
DELAY_SIZES = {
    "delay.taps": tuple(range(2, 17)),
    "delay.phases": (4, 8, 16, 32, 64, 128, 256),
    "delay.coefficient_bits": (6, 8, 10, 12, 14, 16, 18),
}
# An Artix-7 35T has 20,800 LUTs for its 90 DSP blocks and 100 block RAMs of 18 kbit.
LUTS_A_DSP, LUTS_A_BRAM = 230, 210


class Candidates:
    """Each stored word but the input varies. Modes stay as the design has them.

    A candidate is the widths of `words`, then the interpolator's `sizes`, and then `precisions`:
    the complex root's, where the cost counts them. Those that do not vary are the design's, or
    follow the root's width.
    """

    def __init__(
        self,
        workload: Workload,
        cost: str,
        widths: Mapping[str, Sequence[int]],
        headroom: int | None,
        delays: bool,
    ) -> None:
        self._base, self._cost = workload.design, cost
        path = self._base.datapath
        unused = {"root": bool(path.root_table), "tap": self._base.filter.kind == "none"}
        self.words = tuple(n for n in WIDEST if n in self._base.formats and not unused.get(n))
        varied = path.complex_root and cost == "resources"
        self.precisions = PRECISION_KEYS if varied else ()
        designed = delays and "codes" not in self._base.to_dict()["delay"]
        self.sizes = tuple(DELAY_SIZES) if designed else ()
        self.names = self.words + self.sizes + self.precisions
        if strange := sorted(set(widths) - {*self.names}, key=str):
            if strange[0] in DELAY_SIZES:
                raise InputError(
                    f"{strange[0]} varies only with --min-system-sqnr, in a design with [delay] "
                    "that lists no codes"
                )
            raise InputError(
                f"{strange[0]} counts only in --cost resources; use that, or set "
                f"formats.root.{strange[0]} in the design"
                if path.complex_root and strange[0] in PRECISION_KEYS
                else f"{strange[0]!r} is no word that this design can vary; "
                f"choose from {', '.join(self.names)}"
            )
        self.choices = [
            sorted(set(widths.get(n, range(MIN_WIDTH, WIDEST[n] + 1)))) for n in self.words
        ]
        for name, choice in zip(self.words, self.choices, strict=True):
            if not choice or not set(choice) <= set(range(MIN_WIDTH, MAX_WIDTH + 1)):
                raise InputError(f"the widths of {name} must be from {MIN_WIDTH} to {MAX_WIDTH}")
        self._sizes = [_delay_sizes(self._base, key, widths.get(key)) for key in self.sizes]
        self._precisions = Precisions(widths) if varied else None
        if path.complex_root and not varied:
            _check_table(self._base, self.choices[0][-1])
        self._integer_bits = {} if headroom is None else _integer_bits(workload, headroom)
        self.design = cache(self._design)

    @property
    def spaces(self) -> list[Space]:
        """Between them, they hold every candidate."""
        if self._precisions:
            return self._precisions.spaces(self.choices + self._sizes)
        return [Space(self.choices + self._sizes, tuple)]

    @property
    def widest(self) -> Widths:
        axes, widths = self.spaces[-1]
        return widths(tuple(axis[-1] for axis in axes))

    def single_lengths(self, best: Widths | None) -> Iterator[Widths]:
        """One width for all words, from the least up, with the precisions that go with it, and
        the interpolator of the `best`."""
        sizes = (best or self.widest)[len(self.words) :][: len(self.sizes)]
        for width in sorted(set.intersection(*map(set, self.choices))):
            words = (width,) * len(self.words) + sizes
            if not self._precisions:
                yield words
            elif design := self.design(words):
                yield words + self._precisions.near(list(design.datapath.root_precisions.values()))

    def keys(self, widths: Widths) -> dict[str, int]:
        """The design's keys for all that is not a word."""
        paths = *self.sizes, *(f"formats.root.{key}" for key in self.precisions)
        return dict(zip(paths, widths[len(self.words) :], strict=False))

    def bits(self, widths: Widths) -> int:
        return sum(widths[: len(self.words)])

    def cost(self, widths: Widths) -> float:
        if self._cost == "bits":
            taps, phases, bits = (*widths[len(self.words) :], 0, 1, 0)[:3]
            return self.bits(widths) + taps * bits + phases.bit_length() - 1
        if (design := self.design(widths)) is None:
            return math.inf
        used = estimate_resources(design)
        return used.lut + LUTS_A_DSP * used.dsp + LUTS_A_BRAM * used.bram

    def _design(self, widths: Widths) -> Design | None:
        """None where no such design exists, as when every tap rounds to zero."""
        formats: dict[str, str | int] = {**self.keys(widths)}
        for name, width in zip(self.words, widths, strict=False):
            # A signed word with an open fraction cannot overflow, and IQ takes no other.
            signed = name in self._base.datapath.stages or self._base.formats[name].signed
            formats[f"formats.{name}"] = f"{'s' if signed else 'u'}{width}"
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", CobafxWarning)
                design = self._base.replace(formats)
                for name, bits in self._integer_bits.items():
                    word = design.formats[name]
                    if (fraction := word.width - 1 - bits) > word.fraction:
                        design = design.replace({f"formats.{name}": f"s{word.width}/{fraction}"})
                return design.replace(gain) if (gain := _same_white(self._base, design)) else design
        except InputError:
            return None


def _same_white(base: Design, design: Design) -> dict[str, float]:
    """White is set against the output's full scale, so the gain makes up for a change of that."""
    own, other = base.datapath.envelope, design.datapath.envelope
    if not own or not other or math.isclose(own.white, other.white, rel_tol=1e-6):
        return {}
    return {"envelope.gain_db": round(other.gain_db + 20 * math.log10(other.white / own.white), 6)}


def _delay_sizes(design: Design, key: str, given: Sequence[int] | None) -> list[int]:
    """Those of the given that the design takes, such as the powers of two among phases."""
    sizes, problem = [], "there are none"
    for size in sorted(set(DELAY_SIZES[key] if given is None else given)):
        try:
            with warnings.catch_warnings(action="ignore", category=CobafxWarning):
                design.replace({key: size})
            sizes.append(size)
        except InputError as error:
            problem = str(error)
    if not sizes:
        raise InputError(f"no value of {key} can be tried: {problem}")
    return sizes


def _check_table(design: Design, widest: int) -> None:
    """The table follows the root's width, and doubles with every two bits of it."""
    given = design.to_dict().get("formats", {}).get("root")
    if widest > WIDEST["root"] and not (isinstance(given, dict) and "table_bits" in given):
        raise InputError(
            f"a complex root of over {WIDEST['root']} bits has a table of over 8,000 entries; try "
            "narrower roots, or choose the table with formats.root.table_bits"
        )


def _integer_bits(workload: Workload, headroom: int) -> dict[str, int]:
    """Of each stage after the root: enough for its measured peak, and `headroom` more."""
    design = workload.design
    peaks = {name: 0.0 for name in design.datapath.stages if name in WIDEST and name != "root"}
    for line in workload.lines:
        values = design.values("input", workload.codes(design, line))
        for name, words in FloatChain(design).trace(values, stages=peaks).items():
            peaks[name] = max(peaks[name], np.abs(real_words(words)).max())
    return {name: math.frexp(peak)[1] + headroom for name, peak in peaks.items() if peak}
