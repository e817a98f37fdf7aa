"""What the paper prints, and sentences that set the measured figures against it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from cobafx.geometry.array import make_array

PUBLISHED_ELEMENTS = {127: {"SCOBA": 29, "SCOBAR": 43}, 63: {"SCOBA": 21, "SCOBAR": 27}}
PUBLISHED_CONTRAST_DB = {"DAS": -30.1, "COBA": -44.0, "SCOBA": -30.0, "SCOBAR": -34.0}
SAME_DB = 3.0  # contrasts this close count as alike
SAME_WIDTH = 0.1  # and so do widths within this share
SAME_GCNR = 0.02

Figures = Mapping[str, Mapping[str, Any]]  # by method


class Finding(NamedTuple):
    claim: str
    holds: bool
    evidence: str


def element_counts() -> list[dict[str, Any]]:
    """The smallest arrays by the paper's theorems, beside the counts it prints."""
    rows = []
    for elements, published in PUBLISHED_ELEMENTS.items():
        for method, count in published.items():
            array = make_array(method.lower(), elements)
            row = {"method": method, "elements": elements, "a": array.a, "b": array.b}
            rows.append(row | {"paper": count, "measured": array.lanes})
    return rows


def findings(counts: list[dict[str, Any]], widths: Figures, contrast: Figures) -> list[Finding]:
    """The paper's claims, judged on the focal point's widths and the cyst's contrast."""
    agree = all(row["paper"] == row["measured"] for row in counts)
    found = ", ".join(f"{r['method']} {r['measured']} of {r['elements']}" for r in counts)
    return [
        Finding("The sparse arrays need the stated number of elements", agree, f"{found}."),
        *_resolution(widths),
        *_contrast(contrast),
    ]


def contrast_costs(contrast: Figures) -> list[str]:
    """One sentence for each method that is worse than DAS by any of the three measures."""
    das, sentences = contrast["DAS"], []
    for method in ("COBA", "SCOBA", "SCOBAR"):
        own, losses = contrast[method], []
        if own["cr_db"] - das["cr_db"] > SAME_DB:
            losses.append(f"{own['cr_db'] - das['cr_db']:.1f} dB of contrast ratio")
        if own["cnr"] < (1 - SAME_WIDTH) * das["cnr"]:
            losses.append(f"CNR ({own['cnr']:.2f} against {das['cnr']:.2f})")
        if das["gcnr"] - own["gcnr"] > SAME_GCNR:
            losses.append(f"gCNR ({own['gcnr']:.2f} against {das['gcnr']:.2f})")
        if losses:
            sentences.append(f"Against DAS, {method} loses {' and '.join(losses)}.")
    return sentences


def _resolution(widths: Figures) -> Iterator[Finding]:
    def ratio(method: str, key: str) -> float:
        return widths[method][key] / widths["DAS"][key]

    def lateral(method: str) -> str:
        return " ".join(
            f"At -{level} dB, {1e3 * widths[method][f'lateral_{level}']:.2f} mm against "
            f"{1e3 * widths['DAS'][f'lateral_{level}']:.2f} mm."
            for level in (6, 20)
        )

    for method in ("COBA", "SCOBAR"):
        for level in (6, 20):
            key = f"lateral_{level}"
            yield Finding(
                f"{method}'s point is narrower than DAS's at -{level} dB",
                ratio(method, key) < 1 - SAME_WIDTH,
                f"{1e3 * widths[method][key]:.2f} mm against {1e3 * widths['DAS'][key]:.2f} mm.",
            )
    alike = abs(ratio("SCOBA", "lateral_6") - 1) <= SAME_WIDTH
    yield Finding("SCOBA's point is as wide as DAS's", alike, lateral("SCOBA"))
    axial = {method: ratio(method, "axial_6") for method in ("COBA", "SCOBA", "SCOBAR")}
    yield Finding(
        "All four have about the same axial width",
        all(abs(share - 1) <= SAME_WIDTH for share in axial.values()),
        ", ".join(f"{m} {1e3 * widths[m]['axial_6']:.2f} mm" for m in ("DAS", *axial)) + ".",
    )


def _contrast(contrast: Figures) -> Iterator[Finding]:
    for method in ("COBA", "SCOBA", "SCOBAR"):
        gain = contrast["DAS"]["cr_db"] - contrast[method]["cr_db"]
        claimed = PUBLISHED_CONTRAST_DB["DAS"] - PUBLISHED_CONTRAST_DB[method]
        better = claimed > SAME_DB
        yield Finding(
            f"{method}'s contrast ratio {'beats' if better else 'is as good as'} DAS's",
            gain > SAME_DB if better else gain >= -SAME_DB,
            f"{_gain(gain)} than DAS; the paper has {_gain(claimed)}.",
        )


def _gain(decibels: float) -> str:
    return f"{math.fabs(decibels):.1f} dB {'better' if decibels >= 0 else 'worse'}"
