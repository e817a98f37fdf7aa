"""Searching on some lines of a scan, and scoring every candidate on the others."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cobafx.acquisition.frontend.frontend import spread_lines
from cobafx.design.design import Design
from cobafx.errors import InputError, warn
from cobafx.geometry.pattern import BeamPattern
from cobafx.hardware.estimate import estimate_resources
from cobafx.imaging.image import warn_of_clipping
from cobafx.imaging.metrics import contrast, point_widths
from cobafx.studies.array.candidates import BASELINE, Candidate, Candidates
from cobafx.studies.array.choice import Row, choose
from cobafx.studies.array.likeness import Likeness, decibels
from cobafx.studies.array.pictures import Pictures
from cobafx.studies.array.search import Search
from cobafx.studies.score import on_pareto_front
from cobafx.studies.workload import DEFAULT_LINES, Workload
from cobafx.support.settings import is_integer

VERSION = 1
MAX_ELEMENTS = 512
FITTED_LAYOUTS = 8  # at most
FORMATS_DB = 1.0  # of difference that the formats may make without a warning
SMALL_REGION = 16  # lines; the search keeps off a region that has no more
_FIGURES = ("contrast_db", "gcnr", "width", "axial_width")


class Findings(NamedTuple):
    """A design and a picture for each candidate. A picture has the gain at which it was compared,
    and 1 is the full array's peak."""

    result: dict[str, Any]
    designs: list[Design]
    chosen: Design
    pictures: Sequence[np.ndarray]
    x: np.ndarray
    z: np.ndarray


def check_budget(design: Design, channels: int) -> None:
    elements = design.array.elements
    if not 4 <= elements <= MAX_ELEMENTS:
        raise InputError(
            f"the study takes a full array of 4 to {MAX_ELEMENTS} elements, and this has "
            f"{elements:,}; change array.elements"
        )
    if not is_integer(channels) or not 3 <= channels < elements:
        raise InputError(
            f"channels must be a whole number from 3 to {elements - 1}, as the full array has "
            f"array.elements = {elements}; got {channels!r}"
        )


class ArrayStudy:
    """The workload's design is the full COBA. `lines` counts those to search on, or is None."""

    def __init__(self, workload: Workload, channels: int, lines: Any) -> None:
        self._workload, self._full, self._channels = workload, workload.design, channels
        self._front = workload.front(self._full)
        self._pictures = Pictures(self._full, self._front)
        self._searched = _searched_lines(workload, self._pictures, lines)
        self._scored = np.setdiff1d(np.arange(self._front.lines), self._searched)
        self._pitch = min(workload.scan.pitch * workload.scan.f0 / workload.scan.sound_speed, 16)
        self._maker = Candidates(self._full, channels)
        self._figures(np.ones(self._pictures.x.shape))  # so that a bad region is refused at once

    def run(self) -> Findings:
        candidates = [*self._maker.baselines(), *self._maker.regular()]
        self._pictures.check_size(len(candidates) + FITTED_LAYOUTS + 3)
        candidates += self._found([c for c in candidates if c.family != BASELINE])
        designs = [candidate.design for candidate in candidates]
        *pictures, coba, das = self._pictures.form(designs, designs[:2])
        self._check_level(coba)
        references = [Likeness(full[self._scored].ravel()) for full in (coba, das)]
        rows = []
        for candidate, picture in zip(candidates, pictures, strict=True):
            likeness, scored = references[candidate.design.das], picture[self._scored].ravel()
            rows.append(self._row(candidate, picture, float(likeness.difference_db(scored))))
            if scored.any():
                picture *= 10 ** ((likeness.gain_db(decibels(scored)) - likeness.peak) / 20)
        rivals = [row for row in rows if row["family"] != BASELINE]
        costs = [(round(row["difference_db"], 1), row["dsp"], row["lut"]) for row in rivals]
        for row, is_on in zip(rivals, on_pareto_front(costs), strict=True):
            row["pareto"] = is_on
        published = next((r for r in rivals if r["name"] == self._maker.published()), None)
        doubts = self._check_formats(rows)
        best, reasons = choose(rows, published)
        chosen = designs[rows.index(best)]
        result = self._result(rows, best, published, reasons + doubts, chosen)
        return Findings(result, designs, chosen, pictures, self._pictures.x, self._pictures.z)

    def _found(self, regular: Sequence[Candidate]) -> Iterator[Candidate]:
        """A searched layout, then fitted weights for it and for each of the `regular` layouts."""
        if not regular:
            raise InputError(f"no array can be made in these formats: {self._maker.refused[0]}")
        lines = (self._full.values("input", self._front.codes(k)) for k in self._searched)
        search = Search(lines, len(self._searched) * self._front.samples)
        layouts = {c.design.array.positions: c for c in regular}
        positions = search.layout(layouts, self._channels)
        if positions not in layouts:
            for searched in self._maker.custom("Searched", "searched", positions):
                layouts[positions] = searched
                yield searched
        ranked = sorted(layouts, key=search.difference_db)
        for base in (layouts[positions] for positions in ranked[:FITTED_LAYOUTS]):
            yield from self._maker.weighted(base, search.weights(base.design.array))

    def _check_level(self, coba: np.ndarray) -> None:
        word, full, front = self._full.formats["input"], self._full, self._front
        if not coba[self._scored].any():
            raise InputError(
                f"the full array's picture is black, as the echoes round to zero in {word}; lower "
                "the scan's full_scale"
            )
        warn_of_clipping(full, front)

    def _check_formats(self, rows: Sequence[Row]) -> list[str]:
        """The full COBA is held against itself in floating point."""
        fix = "widen the formats until the array is chosen, or lower the scan's full_scale"
        if not any(
            math.isfinite(row["difference_db"]) for row in rows if row["family"] != BASELINE
        ):
            raise InputError(f"every array's picture is black in these formats; {fix}")
        if (own := rows[0]["difference_db"]) <= FORMATS_DB:
            return []
        how = f"{own:.1f} dB from its float one" if math.isfinite(own) else "black"
        said = f"the full array's fixed-point picture is {how}, so the formats sway the choice"
        warn(f"{said}; {fix}")
        return [f"Take care: {said}."]

    def _row(self, candidate: Candidate, picture: np.ndarray, difference_db: float) -> Row:
        design, resources = candidate.design, estimate_resources(candidate.design)
        return {
            "name": candidate.name,
            "family": candidate.family,
            "channels": design.lanes,
            "difference_db": difference_db,
            **self._figures(picture),
            "beam_deg": BeamPattern(design.array, design.weight_codes, self._pitch).width_deg(),
            **{key: getattr(resources, key) for key in ("lut", "dsp", "bram")},
            "pareto": False,
            "array": design.to_dict()["array"],
        }

    def _figures(self, picture: np.ndarray) -> dict[str, float | None]:
        workload, figures = self._workload, dict[str, float | None].fromkeys(_FIGURES)
        placed = picture, self._pictures.x, self._pictures.z
        if workload.regions:
            envelope, x, z = (each[self._scored] for each in placed)
            found = contrast(envelope, x, z, *workload.regions)
            figures |= {"contrast_db": found.cr_db, "gcnr": found.gcnr}
        if workload.point:
            widths = point_widths(*placed, workload.point)
            figures |= {"width": widths.lateral, "axial_width": widths.axial}
        return figures

    def _result(
        self, rows: list[Row], best: Row, published: Row | None, reasons: list[str], chosen: Design
    ) -> dict[str, Any]:
        workload = self._workload
        return {
            "version": VERSION,
            "study": "array",
            "design": self._full.to_dict(),
            "scan": workload.name,
            "scan_notes": list(workload.scan.notes),
            "channels": self._channels,
            "searched_lines": self._searched,
            "scored_lines": len(self._scored),
            "regions": [list(region) for region in workload.regions],
            "point": workload.point,
            "chosen": best | {"sqnr_db": workload.tally(chosen, self._searched).score.sqnr_db},
            "published": published and published["name"],
            "reasons": reasons,
            "candidates": rows,
            "refused": self._maker.refused,
        }


def _searched_lines(workload: Workload, pictures: Pictures, lines: Any) -> list[int]:
    """Evenly spread, but clear of a point target and of small regions, which need every line."""
    total = len(pictures.x)
    free = sorted(set(range(total)) - set(workload.point_lines))
    for region in workload.regions:
        crossed = set(np.nonzero(region.holds(pictures.x, pictures.z))[0].tolist())
        if len(crossed) <= SMALL_REGION:
            free = sorted(set(free) - crossed) or free
    most = min(len(free), total - 1)
    if most < 1:
        raise InputError(
            "the study needs lines to search on and others to score on; give a scan of more "
            "lines" + ", or no point" * bool(workload.point)
        )
    if (count := lines) is None:
        count = min(DEFAULT_LINES, max(len(free) // 4, 1))
    elif not is_integer(count) or not 1 <= count <= most:
        raise InputError(
            f"lines counts those searched on, and others must be left to score on; give 1 to {most}"
        )
    return [free[k] for k in spread_lines(len(free), count)]
