"""The rule by which one array is chosen, and its reasons in words."""

import math
from collections.abc import Sequence
from typing import Any

from cobafx.studies.array.candidates import BASELINE

Row = dict[str, Any]

CONTRAST_SLACK_DB = 1.0  # by which a choice may trail the paper's array
TIE_DB = 0.2  # of difference, within which the cheaper array wins
BEAM_SLACK = 1.25  # unless its beam is this much wider than another's


def choose(rows: Sequence[Row], published: Row | None) -> tuple[Row, list[str]]:
    """`rows` start with the full COBA, and hold at least one that is no baseline."""
    rivals = [row for row in rows if row["family"] != BASELINE]
    reasons = [f"{len(rivals)} arrays fit the budget."]
    if published and math.isfinite(limit := published["contrast_db"] or math.nan):
        sign = -1 if rows[0]["contrast_db"] > 0 else 1  # the "cyst" may be the brighter region
        kept = [row for row in rivals if sign * (row["contrast_db"] - limit) <= CONTRAST_SLACK_DB]
        if len(kept) < len(rivals):
            reasons.append(
                f"Of those, {len(rivals) - len(kept)} are set aside, as their contrast is over "
                f"{CONTRAST_SLACK_DB:g} dB worse than that of the paper's array."
            )
        rivals = kept
    best = min(rivals, key=lambda row: row["difference_db"])
    ties = [row for row in rivals if row["difference_db"] <= best["difference_db"] + TIE_DB]
    ties = [row for row in ties if _beam(row) <= BEAM_SLACK * min(map(_beam, ties))]
    chosen = min(ties, key=lambda row: (row["dsp"], row["lut"], _beam(row)))
    reasons.append(
        f'The picture most like the full array\'s is that of "{best["name"]}", '
        f"{best['difference_db']:.1f} dB from it."
    )
    if chosen is not best:
        gain = f"has a narrower beam: {_beam(chosen):.2f} degrees against {_beam(best):.2f}"
        if (chosen["dsp"], chosen["lut"]) < (best["dsp"], best["lut"]):
            gain = f"costs less: {_cost(chosen)} against {_cost(best)}"
        reasons.append(f'"{chosen["name"]}" is within {TIE_DB} dB of that, and {gain}.')
    if published and published is not chosen:
        reasons.append(
            f'The paper\'s "{published["name"]}" is {published["difference_db"]:.1f} dB from it, '
            f"and takes {_cost(published)}."
        )
    return chosen, reasons


def _beam(row: Row) -> float:
    """A beam that never falls by 6 dB fills the view."""
    return 180.0 if math.isnan(row["beam_deg"]) else row["beam_deg"]


def _cost(row: Row) -> str:
    return f"{row['dsp']:,} DSP blocks and {row['lut']:,} LUTs"
