"""The resolved, immutable design."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from cobafx.arithmetic.formats import Format, as_complex
from cobafx.design.changes import changed, found
from cobafx.design.taps import given_taps, warn_of_whole_taps
from cobafx.errors import InputError, warn
from cobafx.fpga.primitives import FAMILIES
from cobafx.geometry.apodization import APODIZATIONS, coarray_weights, default_apodization
from cobafx.geometry.array import MAX_ELEMENTS, METHODS, Array, make_array
from cobafx.stages import filter_design
from cobafx.stages.datapath import EXTRA_KEYS, KEYS, SECTIONS, Datapath, read_datapath
from cobafx.stages.filter_design import Filter
from cobafx.stages.requests import FormatKeys
from cobafx.support.settings import Settings
from cobafx.support.text import nearest

VERSION = 1
MAX_FOLD = 256
# Below this many samples a period, the root's fourth harmonic folds into the default band.
MIN_OVERSAMPLING = 4 + filter_design.HARMONIC_BAND[1]


@dataclass(frozen=True, repr=False)
class Design:
    """Everything that decides an output bit. It is immutable, and `load_design` makes one.

    Attributes
    ----------
    fs, f0 : float
        The chain's sample rate and the centre frequency of the echoes, in Hz.
    fold : int
        Clocks for each sample in the RTL.

    Examples
    --------
    >>> design = cobafx.load_design("phantom").replace({"formats.sum": "s20"})
    >>> design.formats["sum"].width, len(design.tap_codes), design.array.positions[:3]
    (20, 87, (-31, -30, -29))
    """

    fs: float
    f0: float
    filter: Filter
    datapath: Datapath
    fold: int
    family: str  # of FPGA that the RTL is shaped for
    _given: str = field(compare=False)  # the keys as given, in JSON

    @property
    def array(self) -> Array:
        """The elements in use, and their co-array."""
        return self.datapath.port.aperture.array

    @property
    def lanes(self) -> int:
        """How many elements are in use."""
        return self.array.lanes

    @property
    def kind(self) -> str:
        """Either ``"rf"`` for real samples or ``"iq"`` for complex ones."""
        return "iq" if self.iq else "rf"

    @property
    def iq(self) -> bool:
        return self.datapath.port.aperture.iq

    @property
    def das(self) -> bool:
        return self.array.das

    @property
    def pairwise(self) -> bool:
        """Whether anything rounds between the roots and the weighted sum."""
        return self.datapath.port.aperture.pairwise

    @property
    def parts(self) -> int:
        """Of a data word: one for RF, and I and Q for IQ."""
        return self.datapath.port.aperture.parts

    @property
    def part_shape(self) -> tuple[int, ...]:
        """The last axis that IQ adds to an array of codes."""
        return self.datapath.port.aperture.part_shape

    @property
    def value_type(self) -> np.dtype:
        return np.dtype(complex if self.iq else float)

    @property
    def formats(self) -> dict[str, Format]:
        """The format of every stored word, by its key in [formats]."""
        path = self.datapath
        stored = {name: quantizer.format for name, quantizer in path.quantizers.items()}
        stored |= {word.name: word.format for word in (path.source, path.port, *path.after_chain)}
        return {name: stored[name] for name in KEYS if name in stored}

    @cached_property
    def chain(self) -> "Design":
        """The same without the blocks around the chain."""
        if not self.datapath.blocks:
            return self
        table, path = self.to_dict(), replace(self.datapath, blocks=())
        for block in self.datapath.blocks:
            table.pop(block.block, None)
            table.get("formats", {}).pop(block.before.name if block.leads else block.name, None)
        return replace(self, datapath=path, _given=json.dumps(table))

    @property
    def weights(self) -> tuple[Fraction, ...]:
        """w_n / a_n before quantization, along `array.coarray`."""
        return self.datapath.port.aperture.weights

    @property
    def weight_codes(self) -> tuple[int, ...]:
        """The weights as integer codes, one for each position of ``array.coarray``."""
        return self.datapath.weight.codes

    @property
    def equal_weights(self) -> bool:
        return self.datapath.port.aperture.equal_weights

    @property
    def tap_codes(self) -> tuple[int, ...]:
        """The filter's taps as integer codes, from delay 0 up."""
        return self.datapath.tap.codes

    def weight_matrix(self) -> np.ndarray:
        return self.datapath.port.aperture.weight_matrix()

    def values(self, name: str, codes: ArrayLike) -> np.ndarray:
        """What the codes of "input" or a stage stand for; IQ's last axis becomes complex."""
        names = tuple(self.datapath.by_name)
        if name not in names:
            raise InputError(f"{name!r} is not a data word; {nearest(str(name), names)}")
        values = self.datapath[name].format.values(codes)
        if self.datapath[name].parts == 1:
            return values
        if values.shape[-1:] != (2,):
            raise InputError(f"IQ codes end in an axis of (I, Q); got the shape {values.shape}")
        return as_complex(values)

    def replace(self, changes: Mapping[str, Any]) -> "Design":
        """A design with keys changed, as in {"formats.sum": "s20"}; None removes a key."""
        return design_from_table(self.to_dict(), changes)

    def to_dict(self) -> dict[str, Any]:
        """The keys as they were given, which `load_design` takes back."""
        return json.loads(self._given)

    def to_toml(self) -> str:
        """The keys as they were given, as the text of a design file."""
        return tomli_w.dumps(self.to_dict())

    def resolved(self) -> dict[str, Any]:
        """The same design with no default left open, so that every release reads it alike."""
        array, given = self.array, self.to_dict()["array"]
        layout = {"method": array.method, "elements": array.elements, "a": array.a, "b": array.b}
        layout["stride"] = array.stride
        layout = {key: value for key, value in layout.items() if value is not None}
        formats: dict[str, Any] = {}
        sections = {b.block: b.resolved_section() for b in self.datapath.blocks if b.section_keys}
        quantizers = self.datapath.quantizers | {
            b.name: b.quantizer for b in self.datapath.blocks if b.block not in sections
        }
        for name, word in self.formats.items():
            formats[name] = str(word)
            if quantizer := quantizers.get(name):
                modes = {"rounding": quantizer.rounding.value, "overflow": quantizer.overflow.value}
                formats[name] = {"format": str(word), **modes}
        for name, stage in self.datapath.stages.items():
            formats[name] |= stage.resolved_keys()
        return {
            "version": VERSION,
            "array": layout
            | ({"positions": list(array.positions)} if "positions" in given else {})
            | {"apodization": given.get("apodization", default_apodization(array))},
            "signal": {"fs": self.fs, "f0": self.f0, "kind": self.kind},
            "filter": {"kind": "none"}
            if self.filter.kind == "none"
            else {"coefficients": list(self.filter.taps)}
            | ({"dc_null": True} if self.filter.dc_null else {}),
            "formats": formats,
            **sections,
            "hardware": {"fold": self.fold}
            | ({} if self.family == "xc7" else {"family": self.family}),
        }

    def __str__(self) -> str:
        taps = "no filter" if self.filter.kind == "none" else f"{len(self.tap_codes)} taps"
        blocks = "".join(f"{block.block}, " for block in self.datapath.blocks)
        return (
            f"{self.array.method.upper()}, {self.lanes} of {self.array.elements} elements, "
            f"{'IQ at ' * self.iq}{self.fs / 1e6:g} MHz, {taps}, {blocks}fold {self.fold}"
        )

    def __repr__(self) -> str:
        return f"<Design: {self}>"


def design_from_table(
    given: Mapping[str, Any], changes: Mapping[str, Any], folder: Path = Path()
) -> Design:
    table = changed(given, {key: found(key, value, folder) for key, value in changes.items()})
    top = Settings(
        table, ("version", "array", "signal", "filter", "formats", *SECTIONS, "hardware")
    )
    top.version(VERSION)
    layout = top.table(
        "array", ("method", "elements", "a", "b", "positions", "stride", "apodization")
    )
    signal = top.table("signal", ("fs", "f0", "kind"))
    array = _read_array(layout)
    weights = coarray_weights(array, _read_apodization(layout, array))
    das, iq = array.das, signal.choice("kind", ("rf", "iq"), "rf") == "iq"
    fs, f0 = _read_rates(signal, iq)
    taps, coded, words = given_taps(table, top, folder)
    fir = filter_design.read_filter(taps, fs, f0, das, iq, coded)
    if not das and not iq and fs < MIN_OVERSAMPLING * f0:
        warn(
            f"at fs = {fs / f0:.3g} f0 the harmonics that the root and the products make alias "
            f"into the band; raise signal.fs to {MIN_OVERSAMPLING * f0 / 1e6:.3g} MHz or more"
        )
    path = read_datapath(
        FormatKeys(words, top, fs, f0, EXTRA_KEYS, fir, folder), array, weights, iq
    )
    if "coefficients" in taps and not fir.dc_null:
        warn_of_whole_taps(fir.taps, path.tap.codes)
    if path.root_table:  # kept whole, so that the design no longer depends on the file
        table["formats"]["root"]["table"] = path.root_table
    hardware = top.table("hardware", ("fold", "family"))
    fold, family = (
        hardware.integer("fold", 1, MAX_FOLD, 1),
        hardware.choice("family", FAMILIES, "xc7"),
    )
    source = json.dumps({"version": VERSION} | table)
    return Design(fs, f0, fir, path, fold, family, source)


def _read_array(table: Settings) -> Array:
    limit = MAX_ELEMENTS
    return make_array(
        table.choice("method", METHODS),
        table.integer("elements", 1, limit),
        a=table.integer("a", 1, limit, None),
        b=table.integer("b", 1, limit, None),
        positions=table.integers("positions", -limit, limit) if "positions" in table else None,
        stride=table.integer("stride", 1, limit, None),
    )


def _read_apodization(table: Settings, array: Array) -> str | list[float]:
    if isinstance(table.raw("apodization", ""), list):
        return table.numbers("apodization")
    return table.choice("apodization", APODIZATIONS, default_apodization(array))


def _read_rates(table: Settings, iq: bool) -> tuple[float, float]:
    fs, f0 = (table.number(key, "Hz", positive=True) for key in ("fs", "f0"))
    if not (f0 / 100 if iq else 2 * f0) < fs <= 1e4 * f0:
        lowest = "fs above f0 / 100" if iq else "f0 below Nyquist (fs / 2)"
        raise InputError(
            f"signal.fs = {fs:g} Hz does not suit signal.f0 = {f0:g} Hz; give both in Hz, with "
            f"{lowest} and fs at most 10,000 f0"
        )
    return fs, f0
