"""What the paper prints, and sentences that set the measured figures against it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cobafx.geometry.array import make_array

PUBLISHED_ELEMENTS = {127: {"SCOBA": 29, "SCOBAR": 43}, 63: {"SCOBA": 21, "SCOBAR": 27}}
PUBLISHED_CONTRAST_DB = {"DAS": -30.1, "COBA": -44.0, "SCOBA": -30.0, "SCOBAR": -34.0}
SAME_DB = 2.0  # contrasts this close count as alike
SAME_SHARE = 0.1  # and so do widths and CNRs within this share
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


def findings(
    counts: list[dict[str, Any]], points: Sequence[Figures], contrast: Figures
) -> list[Finding]:
    """The paper's claims, judged on the widths of points, the focal one first, and on the cyst."""
    agree = all(row["paper"] == row["measured"] for row in counts)
    found = ", ".join(f"{r['method']} {r['measured']} of {r['elements']}" for r in counts)
    return [
        Finding("The sparse arrays need the stated number of elements", agree, f"{found}."),
        *_resolution(points[0]),
        *_beside_the_focus(points[1:]),
        *_contrast(contrast),
    ]


def contrast_costs(contrast: Figures) -> list[str]:
    """One sentence for each method that is worse than DAS by any of the three measures."""
    das, sentences = contrast["DAS"], []
    for method in ("COBA", "SCOBA", "SCOBAR"):
        own, losses = contrast[method], []
        if own["cr_db"] - das["cr_db"] > SAME_DB:
            losses.append(f"{own['cr_db'] - das['cr_db']:.1f} dB of contrast ratio")
        if own["cnr"] < (1 - SAME_SHARE) * das["cnr"]:
            losses.append(f"CNR ({own['cnr']:.2f} against {das['cnr']:.2f})")
        if das["gcnr"] - own["gcnr"] > SAME_GCNR:
            losses.append(f"gCNR ({own['gcnr']:.2f} against {das['gcnr']:.2f})")
        if losses:
            sentences.append(f"Against DAS, {method} loses {', '.join(losses)}.")
    return sentences


def _resolution(widths: Figures) -> Iterator[Finding]:
    def change(method: str, key: str) -> float:
        return widths[method][key] / widths["DAS"][key] - 1

    def against_das(method: str, key: str) -> str:
        own, das = (1e3 * widths[name][key] for name in (method, "DAS"))
        return f"{own:.3f} mm against {das:.3f} mm ({100 * change(method, key):+.1f} %)."

    for method in ("COBA", "SCOBAR"):
        for level in (6, 20):
            key = f"lateral_{level}"
            claim = f"{method}'s point is narrower than DAS's at the focus, at -{level} dB"
            yield Finding(claim, change(method, key) < -SAME_SHARE, against_das(method, key))
    holds = change("SCOBA", "lateral_6") <= SAME_SHARE
    claim = "SCOBA's point is no wider than DAS's at the focus, at -6 dB"
    yield Finding(claim, holds, against_das("SCOBA", "lateral_6"))
    worst = max(("COBA", "SCOBA", "SCOBAR"), key=lambda method: abs(change(method, "axial_6")))
    yield Finding(
        "All four have about the same axial width at -6 dB",
        abs(change(worst, "axial_6")) <= SAME_SHARE,
        f"Furthest from DAS is {worst}: {against_das(worst, 'axial_6')}",
    )


def _beside_the_focus(points: Sequence[Figures]) -> Iterator[Finding]:
    for method in ("COBA", "SCOBAR"):
        changes = [point[method]["lateral_6"] / point["DAS"]["lateral_6"] - 1 for point in points]
        yield Finding(
            f"{method}'s points are narrower than DAS's away from the focus, at -6 dB",
            all(change < -SAME_SHARE for change in changes),
            f"From {100 * min(changes):+.1f} to {100 * max(changes):+.1f} %.",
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
    return f"{abs(decibels):.1f} dB {'better' if decibels >= 0 else 'worse'}"
