"""Taps that a design gives as codes, or in a file."""

from pathlib import Path
from typing import Any

from cobafx.arithmetic.formats import Format
from cobafx.errors import InputError, warn
from cobafx.stages import filter_design
from cobafx.stages.datapath import KEYS
from cobafx.stages.filter_design import Filter
from cobafx.stages.requests import FormatKeys
from cobafx.stages.tap_files import names_a_file, read_taps
from cobafx.support.paths import typed_path
from cobafx.support.settings import Settings


def given_taps(
    table: dict[str, Any], top: Settings, folder: Path
) -> tuple[Settings, Format | None, Settings]:
    """[filter], the format of its codes if it has any, and [formats] with that format fixed.

    The taps of a file go into `table`, so that the design no longer depends on the file.
    """
    taps, words = top.table("filter", filter_design.KEYS), top.table("formats", KEYS)
    name = taps.raw("coefficients", None)
    is_file = isinstance(name, str) and names_a_file(name) and "codes" not in taps
    if not is_file and "codes" not in taps:
        return taps, None, words
    keys = FormatKeys(words, top, 1.0, 1.0, {}, Filter("none", (1.0,)), folder)
    request = keys.required("tap", "s18")
    fraction = request.fraction
    if is_file:
        found = read_taps(typed_path(folder, name), request.width, request.signed)
        if found.fraction is not None:
            if fraction not in (None, found.fraction):
                raise InputError(
                    f"{name} holds codes with {found.fraction} fraction bits, and formats.tap has "
                    f"{fraction}; give formats.tap that fraction, or none"
                )
            fraction = found.fraction
        if found.are_codes and fraction != 0 and max(map(abs, found.taps)) == 1:
            warn(
                f"{name} holds only whole numbers, which are taken as codes of formats.tap; if 1 "
                "means 1.0, list the taps in filter.coefficients"
            )
        del table["filter"]["coefficients"]
        table["filter"]["codes" if found.are_codes else "coefficients"] = found.taps
        taps = top.table("filter", filter_design.KEYS)
    if "codes" not in taps:
        return taps, None, words
    fraction = request.width - request.signed if fraction is None else fraction
    coded = Format(request.signed, request.width, fraction)
    modes = {"rounding": request.rounding.value, "overflow": request.overflow.value}
    fixed = table.get("formats", {}) | {"tap": {"format": str(coded), **modes}}
    return taps, coded, Settings(fixed, KEYS, "formats")


def warn_of_whole_taps(taps: tuple[float, ...], codes: tuple[int, ...]) -> None:
    if all(tap.is_integer() for tap in taps) and max(map(abs, taps)) > 1 and taps != codes:
        largest = max(range(len(taps)), key=lambda k: abs(taps[k]))
        warn(
            f"filter.coefficients are whole numbers, and are taken as values, so {taps[largest]:g} "
            f"gets the code {codes[largest]}; if they are the codes, give them as filter.codes"
        )
