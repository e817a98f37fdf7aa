"""The designs that the resource estimate is fitted to and judged on, and Yosys's figures."""

import json
from pathlib import Path

import cobafx

FIXTURE = Path(__file__).with_name("synthesized.json")
_WORDS = ("input", "root", "weight", "sum", "tap", "output")


def _table(family, method, elements, fold, taps, words, array=None, **formats):
    return {
        "array": {"method": method, "elements": elements} | (array or {}),
        "signal": {"fs": 80e6, "f0": 4.4e6},
        "filter": {"kind": "bandpass", "taps": taps, "band": [6.16e6, 11.44e6]}
        if taps
        else {"kind": "none"},
        "formats": dict(zip(_WORDS, words.split(), strict=True)) | formats,
        "hardware": {"fold": fold, "family": family},
    }


def _iq(*sizes, **formats):
    table = _table(*sizes, **formats)
    taps = table["filter"].get("taps")
    return table | {
        "signal": {"kind": "iq", "fs": 5.95e6, "f0": 2.9e6},
        "filter": {"kind": "lowpass", "taps": taps} if taps else {"kind": "none"},
    }


_HANN = {"apodization": "hann"}
_LOPSIDED = _HANN | {"positions": [-7, -6, -4, -1, 0, 2, 5]}
_FULL = "s16/15 s16/15 u16 s24 s18 s24"
FITTED = [
    _table("xc7", "coba", 7, 1, 15, "s12 s12 u8 s20 s14 s16"),
    _table("xc7", "scobar", 15, 4, 21, "s16 s16 u16 s24 s18 s24"),
    _table("xc7", "scoba", 11, 3, 9, "s6 s8 u10 s16 s10 s14", product="s12"),
    _table("ecp5", "das", 12, 1, 11, "s14 s14 u12 s20 s16 s18", _HANN),
    _table("ecp5", "scobar", 15, 3, 21, "s16 s16 u16 s24 s18 s24"),
    _table("ecp5", "coba", 5, 4, 9, "s10 s10 u10 s16 s12 s14", product="s14", coarray="s14"),
]
HELD_OUT = [
    _table("xc7", "das", 24, 5, 0, "s12 s12 u14 s18 s8 s18", _HANN),
    _table("xc7", "scoba", 17, 1, 13, "s10 s12 u12 s22 s16 s16"),
    _table("xc7", "coba", 16, 6, 33, "s18 s20 u4 s30 s20 s24"),
    _table("xc7", "coba", 6, 2, 7, "s14 s14 u8 s18 s12 s16", _HANN, product="s18", coarray="s16"),
    _table("ecp5", "coba", 12, 2, 25, "s12 s14 u6 s18 s14 s16"),
    _table("ecp5", "scoba", 23, 8, 31, "s6 s8 u9 s16 s12 s12"),
    _table("ecp5", "das", 20, 4, 15, "s20 s20 u18 s26 s18 s24", _HANN),
    _table("ecp5", "scobar", 11, 1, 5, "s8 s9 u12 s20 s10 s16", product="s12"),
    _table("xc7", "scobar", 63, 8, 97, _FULL),
    _iq("xc7", "coba", 6, 3, 7, _FULL),
    _iq("ecp5", "scoba", 11, 4, 0, "s12 s12 u10 s20 s12 s16"),
    _iq("xc7", "coba", 3, 1, 0, "s8 s10 u8 s16 s10 s14", _HANN, product="s12"),
    _iq("ecp5", "das", 8, 2, 5, "s14 s14 u12 s20 s16 s18", _HANN),
    _table("xc7", "dmas", 12, 3, 11, "s12 s14 u4 s24 s16 s16"),
    _table("ecp5", "dmas", 8, 2, 9, "s14 s14 u4 s22 s14 s18"),
    _table("xc7", "custom", 15, 2, 9, "s12 s14 u10 s22 s14 s16", _LOPSIDED),
    _table("ecp5", "scobar", 15, 16, 9, "s10 s12 u12 s20 s12 s16"),
]


def recorded(role):
    """(design, {stage: {resource: number}}) for the role "fitted" or "held_out"."""
    rows = json.loads(FIXTURE.read_text())[role]
    return [(cobafx.load_design(row["design"]), row["stages"]) for row in rows]


def total(stages, resource):
    return sum(stage[resource] for stage in stages.values())
