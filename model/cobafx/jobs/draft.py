"""A commented design file to start from."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from cobafx.acquisition.scans.scan import Scan, ScanLike, load_scan
from cobafx.design.changes import changed
from cobafx.design.design import MIN_OVERSAMPLING, Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError
from cobafx.geometry.array import MAX_ELEMENTS, METHODS, SPARSE_METHODS, half_size
from cobafx.geometry.optima import is_prime
from cobafx.stages.datapath import CHAIN, SECTIONS
from cobafx.stages.filter_design import HARMONIC_BAND
from cobafx.support.output import StrPath, staged_file
from cobafx.support.settings import Settings
from cobafx.support.templates import text_templates

DEFAULTS = {"array": {"method": "scobar", "elements": 63}, "signal": {"fs": 56e6, "f0": 3.5e6}}
MIN_F0 = 1e3  # below this, a unit was left out
OVERSAMPLING = {"rf": 16, "iq": 2}  # fs / f0, about as the phantom presets have it

_TEMPLATES = text_templates(Path(__file__).parent)


def draft_design(
    preset: DesignLike | None = None,
    *,
    method: str | None = None,
    elements: int | None = None,
    kind: str | None = None,
    scan: ScanLike | None = None,
    changes: Mapping[str, Any] | None = None,
    output: StrPath | None = None,
) -> str:
    """Draft a design file, with a comment on each key.

    Parameters
    ----------
    preset : Design, path, str or dict, optional
        The design to start from. Keys that are not given follow those that are.
    method : str, optional
        One of ``"das"``, ``"coba"``, ``"scoba"`` and ``"scobar"``.
    elements : int, optional
        How many the array has. A sparse method may take a few less.
    kind : str, optional
        Either ``"rf"`` or ``"iq"``.
    scan : Scan or path, optional
        Gives the centre frequency, the element count, a fitting sample rate and, where there is a
        ``[delay]`` table, its geometry.
    changes : dict, optional
        Keys that are applied last, exactly as given.
    output : path, optional
        A new file to write the draft to.

    Returns
    -------
    str
        The text of the design file.

    Examples
    --------
    >>> text = cobafx.draft_design(method="coba", elements=32, output="coba.toml")
    >>> cobafx.load_design("coba.toml").lanes
    32
    """
    if output is not None and os.path.lexists(output):
        raise InputError(f"{output} exists, and a draft replaces nothing; give another name")
    options = {"array.method": method, "array.elements": elements, "signal.kind": kind}
    wanted: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    with warnings.catch_warnings(action="ignore"):
        base = load_design(DEFAULTS if preset is None else preset)
    scan_rate = None
    if scan is not None:
        scan = load_scan(scan)
        scan_rate = scan.fs
        wanted = {"array.elements": min(scan.channels, MAX_ELEMENTS), "signal.f0": scan.f0} | wanted
        if "delay" in changed(base.to_dict(), changes or {}):
            wanted |= _geometry(scan)
    table, notes = _fitted(base, wanted, changes or {}, scan_rate)
    text = _render(load_design(table), notes)
    if output is not None:
        with staged_file(output) as file:
            file.write_text(text, "utf-8", newline="\n")
    return text


def _fitted(
    base: Design, wanted: Mapping[str, Any], changes: Mapping[str, Any], scan_rate: float | None
) -> tuple[dict[str, Any], list[str]]:
    """The keys of `base` with those wanted, less the ones that no longer suit; and remarks."""
    asked, exact = changed(changed(base.to_dict(), wanted), changes), changed({}, changes)
    array, signal = (_table(asked, name) for name in ("array", "signal"))
    method, kind = array.choice("method", METHODS), signal.choice("kind", OVERSAMPLING, "rf")
    elements = array.integer("elements", 1, MAX_ELEMENTS)
    f0 = signal.number("f0", "Hz", positive=True)
    if f0 < MIN_F0 and "fs" not in _table(exact, "signal"):
        raise signal.error("f0", f'is {f0:g} Hz; give it in Hz or with a unit, as in "3.5 MHz"')
    fitted: dict[str, Any] = {"array.method": method}
    notes = []
    is_free = method in SPARSE_METHODS and "elements" not in _table(exact, "array")
    if is_free and (count := _sparse_size(elements)) != elements:
        notes.append(f"{count} of {elements} elements: {method} needs 2N-1, with N not prime.")
        fitted["array.elements"] = elements = count
    if (method, elements) != (base.array.method, base.array.elements):
        fitted |= {"array.a": None, "array.b": None}
        if method != "custom":
            fitted |= {"array.positions": None, "array.stride": None}
        if isinstance(array.raw("apodization", ""), list):
            fitted["array.apodization"] = None
    fs = signal.number("fs", "Hz", base.fs, positive=True)
    if "fs" not in _table(exact, "signal"):
        if scan_rate or (kind, f0) != (base.kind, base.f0):
            fs = _rate(OVERSAMPLING[kind] * f0, scan_rate)
        elif kind == "rf" and method != "das" and fs < MIN_OVERSAMPLING * f0:
            notes.append(f"fs is raised from {fs / 1e6:g} MHz, where harmonics would alias.")
            fs = _rate(OVERSAMPLING[kind] * f0, fs)
        fitted["signal.fs"] = fs
    if (kind, f0, fs, method == "das") != (base.kind, base.f0, base.fs, base.das):
        fitted["filter"] = None
        for name in base.to_dict().keys() & set(SECTIONS):
            fitted |= {f"{name}.codes": None, f"{name}.band": None}
        if base.to_dict().get("filter"):
            notes.append(
                "The filter is the default one: the earlier filter was for another signal."
            )
    return changed(changed(changed(base.to_dict(), wanted), fitted), changes), notes


def _geometry(scan: Scan) -> dict[str, float]:
    """The keys of [delay] that take the scan whole, to the next millimetre of depth."""
    seconds = scan.t0 + float(scan.lags.max()) + scan.samples / scan.fs
    keys = {key: getattr(scan, key) for key in ("pitch", "sound_speed", "f_number")}
    keys |= {"adc_rate": scan.fs, "depth": math.ceil(500 * seconds * scan.sound_speed) / 1e3}
    return {f"delay.{key}": value for key, value in keys.items()}


def _table(keys: Mapping[str, Any], name: str) -> Settings:
    """Unknown keys are left for the design's own reader."""
    table = keys.get(name, {})
    return Settings(table, table if isinstance(table, dict) else (), name)


def _sparse_size(elements: int) -> int:
    counts = range(elements - 1 + elements % 2, 6, -2)
    return next((count for count in counts if not is_prime(half_size(count))), elements)


def _rate(least: float, stored: float | None) -> float:
    """`least` or a little more: a whole multiple or part of `stored`, or else three digits."""
    if stored is None:
        step = 10.0 ** (math.floor(math.log10(least)) - 2)
        return float(f"{step * math.ceil(round(least / step, 6)):.3g}")
    times = round(least / stored, 6)
    rate = stored * math.ceil(times) if times > 1 else stored / math.floor(round(stored / least, 6))
    return float(f"{rate:.12g}")


def _render(design: Design, notes: list[str]) -> str:
    given = design.to_dict()
    tables = {
        name: given.get(name, {}) for name in ("array", "signal", "filter", *SECTIONS, "formats")
    }
    words = {name: f"{'s' if f.signed else 'u'}{f.width}" for name, f in design.formats.items()}
    template = _TEMPLATES.get_template("design.toml.j2")
    return template.render(
        design=design,
        notes=notes,
        given=tables | {"hardware": given.get("hardware", {})},
        resolved=design.resolved(),
        stages=CHAIN,
        words={stage.name: stage.default_format or "s24" for stage in CHAIN} | words,
        example_band=[float(f"{k * design.f0:.3g}") for k in HARMONIC_BAND],
        toml=_toml,
    )


def _toml(value: Any) -> str:
    """On one line, and with frequencies as they are spoken."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float) and 1e5 <= value < 1e12:
        return f"{Decimal(repr(value)).scaleb(-6).normalize():f}e6"
    return json.dumps(value, ensure_ascii=False)
