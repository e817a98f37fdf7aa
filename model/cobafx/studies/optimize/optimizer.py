"""The cheapest formats that meet limits on quality, checked on lines that were not searched."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from numbers import Real
from typing import Any

from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.hardware.estimate import estimate_resources
from cobafx.studies.optimize.candidates import COSTS, DELAY_SIZES, Candidates
from cobafx.studies.optimize.precisions import Space, Widths
from cobafx.studies.optimize.search import Found, cheapest
from cobafx.studies.score import Energies, Score
from cobafx.studies.workload import Workload
from cobafx.support.text import nearest

VERSION = 1
ROUNDS = 8  # of searching again with a higher SQNR
LEAST_STEP_DB = 0.1


@dataclass(frozen=True)
class Limits:
    min_sqnr: float | None = None  # dB
    max_contrast_loss: float | None = None  # dB
    max_width_change: float | None = None  # per cent, either way
    min_system_sqnr: float | None = None  # dB

    def __post_init__(self) -> None:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        if not given:
            raise InputError(
                "give a limit: --min-sqnr, --max-contrast-loss or --max-width-change; or with "
                "[delay], --min-system-sqnr"
            )
        for name, value in given.items():
            if (
                isinstance(value, bool)
                or not isinstance(value, Real)
                or not 0 < float(value) <= 300
            ):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} must be above 0 and at most 300; got {value!r}")

    def usage(self, score: Score | None) -> list[float]:
        """The share of each limit that `score` uses up."""
        if score is None:
            return [math.inf] * sum(value is not None for value in asdict(self).values())
        shares = []
        if self.min_sqnr is not None:
            shares.append(10 ** ((self.min_sqnr - score.sqnr_db) / 10))
        if self.max_contrast_loss is not None:
            if score.contrast_loss_db is None:
                raise InputError("a limit on contrast needs regions; give --cyst and --background")
            # Echoes that round to zero darken a cyst, which is no better.
            shares.append(abs(score.contrast_loss_db) / self.max_contrast_loss)
        if self.max_width_change is not None:
            if score.width_change is None:
                raise InputError("a limit on width needs a target; give --point")
            shares.append(100 * abs(score.width_change) / self.max_width_change)
        if self.min_system_sqnr is not None:
            system = math.nan if score.system_sqnr_db is None else score.system_sqnr_db
            shares.append(10 ** ((self.min_system_sqnr - system) / 10))
        return [math.inf if math.isnan(share) else share for share in shares]

    def raised(self, last: "Limits", searched: Score, whole: Score) -> "Limits":
        """What to ask of the searched lines, after a design that met `last` there missed these."""

        def above(limit: float | None, there: float, overall: float) -> float:
            least = (limit or 0) + min(there - overall, 20)
            return min(max(least, min(there, 280) + LEAST_STEP_DB), 300)

        there, overall = searched.system_sqnr_db, whole.system_sqnr_db
        if self.min_system_sqnr and there and overall and overall < self.min_system_sqnr:
            return replace(last, min_system_sqnr=above(self.min_system_sqnr, there, overall))
        return replace(last, min_sqnr=above(self.min_sqnr, searched.sqnr_db, whole.sqnr_db))


class Optimizer:
    def __init__(
        self,
        workload: Workload,
        limits: Limits,
        cost: str,
        widths: Mapping[str, Sequence[int]],
        headroom: int | None,
    ) -> None:
        if (delays := limits.min_system_sqnr is not None) and not workload.has_delays(
            workload.design
        ):
            raise InputError(
                "--min-system-sqnr counts the design's own delays; add a [delay] table that suits "
                "the scan, or give --min-sqnr"
            )
        if cost not in COSTS:
            raise InputError(f"{cost!r} is not a cost; {nearest(str(cost), COSTS)}")
        if headroom is not None and (type(headroom) is not int or not 0 <= headroom <= 32):
            raise InputError(f"the headroom is from 0 to 32 whole bits; got {headroom!r}")
        self._workload, self._limits, self._cost, self._headroom = workload, limits, cost, headroom
        self._space = Candidates(workload, cost, widths, headroom, delays)
        self._tallies: dict[Widths, Energies | None] = {}
        self._whole, self._price = cache(self._score_whole), cache(self._space.cost)

    def run(self) -> tuple[dict[str, Any], Design | None]:
        """The result as plain data, and the design if one meets the limits on the whole scan."""
        limits, space, misses, best = self._limits, self._space, [], None
        price = self._price
        for _ in range(ROUNDS):
            found = [self._cheapest(each, limits) for each in space.spaces]
            widths = min((each.widths for each in found if each.widths), key=price, default=None)
            proved = all(each.proved for each in found)
            if widths is None or self._holds(widths):
                best = widths
                break
            misses.append(self._describe(widths))
            searched, whole = self._score(widths), self._whole(widths)[1]
            assert searched and whole
            limits = self._limits.raised(limits, searched, whole)
        single = next(filter(self._holds, space.single_lengths(best)), None)
        if single and (best is None or price(single) < price(best)):
            best, proved = single, False
        result = {
            "version": VERSION,
            "study": "optimize",
            "met": best is not None,
            "scan": self._workload.name,
            "scan_notes": list(self._workload.scan.notes),
            "lines": self._workload.lines,
            "held_out_lines": len(self._workload.other_lines),
            "limits": asdict(self._limits),
            "searched_min_sqnr": limits.min_sqnr,
            "searched_min_system_sqnr": limits.min_system_sqnr,
            "cost_unit": self._cost,
            "headroom": self._headroom,
            "proved_cheapest": best is not None and proved and not misses,
            "best": best and self._describe(best),
            "single_length": single and self._describe(single),
            "widest": None if best else self._describe(space.widest),
            "missed_on_the_whole_scan": misses,
            "trials": [self._trial(widths, price(widths)) for widths in self._tallies],
        }
        return result, self._fixed_fractions(best) if best else None

    def _cheapest(self, space: Space, limits: Limits) -> Found:
        point, proved = cheapest(
            space.axes,
            lambda point: limits.usage(self._score(space.widths(point))),
            lambda point: self._price(space.widths(point)),
            shortlist=bool(self._space.precisions or self._space.sizes),
        )
        return Found(point and space.widths(point), proved)

    def _tally(self, widths: Widths) -> Energies | None:
        if widths not in self._tallies:
            design, workload = self._space.design(widths), self._workload
            self._tallies[widths] = workload.tally(design, workload.lines) if design else None
        return self._tallies[widths]

    def _score(self, widths: Widths) -> Score | None:
        return tally.score if (tally := self._tally(widths)) else None

    def _score_whole(self, widths: Widths) -> tuple[Score | None, Score | None]:
        """On the lines left out, and on all."""
        design, searched = self._space.design(widths), self._tally(widths)
        if design is None or searched is None or not self._workload.other_lines:
            return None, self._score(widths)
        others = self._workload.tally(design, self._workload.other_lines)
        return others.score, (searched + others).score

    def _holds(self, widths: Widths) -> bool:
        """The search's lines may be a few dB from the whole scan's, but hardly ten."""
        if max(self._limits.usage(self._score(widths))) > 10:
            return False
        return max(self._limits.usage(self._whole(widths)[1])) <= 1

    def _describe(self, widths: Widths) -> dict[str, Any]:
        design, (others, whole) = self._space.design(widths), self._whole(widths)
        if design is None:
            raise InputError("no design has those widths; allow wider weights and taps")
        used, scores = estimate_resources(design), (self._score(widths), others, whole)
        return {
            "formats": {name: str(design.formats[name]) for name in self._space.words},
            **({"root_precision": bits} if (bits := design.datapath.root_precisions) else {}),
            **({"delay": sizes} if (sizes := _interpolator(design)) else {}),
            "cost": self._price(widths),
            "bits": self._space.bits(widths),
            **{key: getattr(used, key) for key in ("lut", "ff", "dsp", "bram")},
            "can_overflow": [n for n, s in design.datapath.stages.items() if s.can_overflow],
            **{
                name: score and score.to_dict()
                for name, score in zip(("searched", "held_out", "whole"), scores, strict=True)
            },
        }

    def _trial(self, widths: Widths, cost: float) -> dict[str, Any]:
        score = self._score(widths)
        row = dict(zip(self._space.names, widths, strict=True))
        return row | {"cost": cost} | (score.to_dict() if score else {})

    def _fixed_fractions(self, widths: Widths) -> Design:
        """Precisions that were not varied are left as the design has them."""
        chosen = self._describe(widths)
        keys = {f"formats.{name}": word for name, word in chosen["formats"].items()}
        base, design = self._workload.design, self._space.design(widths)
        gain = design and design.datapath.envelope
        keys |= {"envelope.gain_db": gain.gain_db} if gain else {}
        return base.replace(keys | self._space.keys(widths))


def _interpolator(design: Design) -> dict[str, int]:
    keys = design.datapath.delay.resolved_section() if design.datapath.delay else {}
    return {key: value for key, value in keys.items() if f"delay.{key}" in DELAY_SIZES}
