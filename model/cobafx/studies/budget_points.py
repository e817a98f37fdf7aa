"""Each quantization point's own error at the output, measured and predicted.

The points are switched on one after another, and a point's error is the change that it makes at
the output. So each meets the words that it meets in the bit-accurate chain, and the errors add up,
sample for sample, to fixed minus golden.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from cobafx.arithmetic.modes import Rounding
from cobafx.chain.fixed import FixedChain
from cobafx.design.design import Design
from cobafx.studies import noise
from cobafx.studies.noise import decibels, energy

POINTS = ("root", "product", "coarray", "weight", "sum", "tap", "output")
BLOCK_WORDS = 1 << 18
SURVEY_WORDS = 16  # a sample on average, for the bias by mode and the signs of failure
FLOAT_FLOOR_DB = -270.0


@dataclass
class Error:
    """Along a line: the error, its predicted mean, and its predicted variance about that mean."""

    measured: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @property
    def predicted_power(self) -> np.ndarray:
        return self.mean**2 + self.variance


class Point:
    """One stage that rounds data, and what has been seen there."""

    def __init__(self, design: Design, name: str) -> None:
        self.name, self.stage = name, design.datapath.stages[name]
        self.word = self.stage.format
        self.mode = getattr(design.datapath, name).quantizer.rounding
        self.dropped = _dropped_bits(design, name)
        self.low = self.high = 0.0  # before rounding and overflow
        self.overflows = 0
        self.seen: defaultdict[str, float] = defaultdict(float)
        self.bias = {mode: np.zeros(3) for mode in Rounding}  # measured, predicted, weighted

    def observe(
        self, exact: np.ndarray, rounded: np.ndarray, gains: np.ndarray, counted: Any = slice(None)
    ) -> Error:
        """Values (sample, word), to their error at the next linear node."""
        lsb, model = self.word.lsb, noise.moments(self.mode, self.dropped)
        words, gains = exact / lsb, np.broadcast_to(gains * lsb, exact.shape)
        self.low = min(self.low, float(words[:, counted].min(initial=0)))
        self.high = max(self.high, float(words[:, counted].max(initial=0)))
        self._survey(words, gains)
        biased = model.offset.any() or model.outward.any()
        return Error(
            np.einsum("tw,tw->t", rounded / lsb - words, gains),
            np.einsum("tw,tw->t", model.bias(words), gains) if biased else np.zeros(len(words)),
            np.einsum("tw,tw,tw->t", model.variance * (words != 0), gains, gains),
        )

    def _survey(self, words: np.ndarray, gains: np.ndarray) -> None:
        rows = np.arange(0, len(words), math.ceil(words.shape[1] / SURVEY_WORDS))
        v, g = words[rows], gains[rows]
        power, moved = g**2 * (v != 0), np.abs(v - words[rows - 1])
        self.seen["power"] += power.sum()
        self.seen["under_lsb"] += power[(np.abs(v) < 1) | (moved < 0.25)].sum()
        self.seen["on_grid"] += (power * noise.grid_excess(v, self.dropped)).sum()
        self.seen["coherent"] += noise.coherent_power(v, g)
        self.seen["words"] += np.count_nonzero(v)
        self.seen["samples"] += len(v)
        for mode, error in noise.rounding_errors(v).items():
            model = noise.moments(mode, self.dropped)
            error *= model.variance > 0
            self.bias[mode] += error.sum(), model.bias(v).sum(), np.einsum("tw,tw", error, g)


class Ledger:
    """Add whole lines of input codes, then read `rows`."""

    def __init__(self, design: Design) -> None:
        self.design, path = design, design.datapath
        self.points = {name: Point(design, name) for name in path.stages}
        self.names = [n for n in POINTS if n in self.points or n in ("weight", "tap")]
        self.samples, self.signal = 0, 0.0
        self._energies = {name: np.zeros(3) for name in (*self.names, "all")}
        self._inherited = {name: np.zeros(2) for name in ("weight", "tap")}
        self._fixed = FixedChain(design)
        self._w = np.array([float(weight) for weight in design.weights])
        self._wq = path.weight.format.values(np.array(design.weight_codes, object))
        self._h = np.array(design.filter.taps)
        self._hq = path.tap.format.values(np.array(design.tap_codes, object))
        self._paired = "product" in self.points or "coarray" in self.points
        if "root" in self.points:
            array = design.array
            self._position = np.searchsorted(array.coarray, np.add.outer(*[array.positions] * 2))

    def add(self, codes: np.ndarray) -> tuple[np.ndarray, dict[str, Error]]:
        """One line (sample, lane), to its golden output and each point's error, with "all"."""
        lanes, stream = self.design.lanes, self._fixed.stream()
        step = max(BLOCK_WORDS // (lanes * (lanes + 1) // 2 if self._paired else lanes), 16)
        blocks = []
        for start in range(0, len(codes), step):
            x = codes[start : start + step]
            trace = stream.trace(x, stages=self.points)
            for name, point in self.points.items():
                point.overflows += trace.overflows[name]
            fixed = {name: p.word.values(trace.codes[name]) for name, p in self.points.items()}
            ideal, errors = self._beamform(self.design.datapath.input.values(x), fixed)
            blocks.append((np.stack([ideal, fixed["sum"], fixed["output"]]), errors))
        ideal, y, output = np.concatenate([signals for signals, _ in blocks], axis=1)
        errors = {name: self._filtered([e[name] for _, e in blocks]) for name in blocks[0][1]}
        slip = self._hq - self._h
        errors["tap"] = Error(_fir(y, slip), _fir(ideal, slip), np.zeros(len(y)))
        self._inherited["tap"] += energy(_fir(y - ideal, slip)), energy(errors["tap"].mean)
        exact = _fir(y, self._hq)[:, None]
        errors["output"] = self.points["output"].observe(exact, output[:, None], np.ones(1))
        golden, parts = _fir(ideal, self._h), list(errors.values())
        errors["all"] = Error(
            output - golden,
            np.sum([part.mean for part in parts], axis=0),
            np.sum([part.variance for part in parts], axis=0),
        )
        self.samples, self.signal = self.samples + len(golden), self.signal + energy(golden)
        for name, error in errors.items():
            predicted = error.predicted_power.sum()
            self._energies[name] += energy(error.measured), predicted, energy(error.mean)
        return golden, errors

    def rows(self) -> list[dict[str, Any]]:
        """Levels are in dB over the golden output's power."""
        flags = {name: self._flags(name) for name in self.names}
        # The whole inherits the doubts of every point that has a twentieth of it.
        whole = self._energies["all"][:2]
        large = [name for name in self.names if (self._energies[name][:2] > whole / 20).any()]
        flags["all"] = [f for f in noise.ASSUMPTIONS if any(f in flags[name] for name in large)]
        rows = []
        for name, energies in self._energies.items():
            measured, predicted, systematic = energies.tolist()
            if name in self.points and not predicted and not self.points[name].overflows:
                measured = 0.0  # no bit is dropped, so what was measured is float64's own error
            if 0 < measured < self.signal * 10 ** (FLOAT_FLOOR_DB / 10):
                flags[name] = [*flags[name], "float"]
            rows.append(
                {
                    "point": name,
                    "format": str(self.design.formats.get(name, "")),
                    "measured_db": decibels(measured, self.signal),
                    "predicted_db": decibels(predicted, self.signal),
                    "difference_db": decibels(measured, predicted),
                    "systematic_share": systematic / predicted if predicted else math.nan,
                    "flags": flags[name],
                }
            )
        return rows

    def _beamform(
        self, x: np.ndarray, fixed: dict[str, np.ndarray]
    ) -> tuple[np.ndarray, dict[str, Error]]:
        """The golden sum, and the errors in the sum."""
        errors: dict[str, Error] = {}
        both = self._w, self._wq - self._w
        if "root" not in self.points:
            ideal, expected = y, slip = [x @ w for w in both]
        else:
            u, rounded = np.sign(x) * np.sqrt(np.abs(x)), fixed["root"]
            ideal, expected = (self._quadratic(u, w) for w in both)
            errors["root"] = self._root(x, u, rounded)
            if self._paired:
                s = self._pairs(fixed, errors)
                y, slip = (s @ w for w in both)
            else:
                y, slip = (self._quadratic(rounded, w) for w in both)
        errors["weight"] = Error(slip, expected, np.zeros(len(x)))
        self._inherited["weight"] += energy(y - ideal), energy(ideal)
        exact = (y + slip)[:, None]
        errors["sum"] = self.points["sum"].observe(exact, fixed["sum"][:, None], np.ones(1))
        return ideal, errors

    def _root(self, x: np.ndarray, u: np.ndarray, rounded: np.ndarray) -> Error:
        """y = u' W u, so errors e in the roots add 2 (W u)' e + e' W e."""
        point, matrix = self.points["root"], self._w[self._position]
        gains, lsb = 2 * u @ matrix, point.word.lsb
        error = point.observe(u, rounded, gains)
        model = noise.moments(point.mode, math.inf)
        error.measured += self._quadratic(rounded - u, self._w)
        error.mean += self._quadratic(model.bias(u) * lsb, self._w)
        error.mean += (u != 0) @ matrix.diagonal() * model.variance * lsb**2
        power = (gains * lsb) ** 2 * (x != 0)
        faint = np.abs(x) < noise.FEW_INPUT_CODES * self.design.datapath.input.lsb
        point.seen["faint"] += power[faint].sum()
        point.seen["faint_of"] += power.sum()
        return error

    def _pairs(self, fixed: dict[str, np.ndarray], errors: dict[str, Error]) -> np.ndarray:
        """The co-array sums as the weights meet them."""
        i, j, n = self.design.array.pairs()
        twice, counted = np.where(i < j, 2.0, 1.0), self._wq != 0
        m = fixed["root"][:, i] * fixed["root"][:, j]
        if point := self.points.get("product"):
            errors["product"] = point.observe(m, fixed["product"], self._w[n] * twice, counted[n])
            m = fixed["product"]
        order = np.argsort(n, kind="stable")
        starts = np.flatnonzero(np.diff(n[order], prepend=-1))
        s = np.add.reduceat((m * twice)[:, order], starts, axis=1)
        if point := self.points.get("coarray"):
            errors["coarray"] = point.observe(s, fixed["coarray"], self._w, counted)
        return fixed.get("coarray", s)

    def _quadratic(self, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.einsum("ti,ti->t", u @ weights[self._position], u)

    def _filtered(self, blocks: list[Error]) -> Error:
        """Means pass through the taps, and white noise through their squares."""
        return Error(
            _fir(np.concatenate([block.measured for block in blocks]), self._h),
            _fir(np.concatenate([block.mean for block in blocks]), self._h),
            _fir(np.concatenate([block.variance for block in blocks]), self._h**2),
        )

    def _flags(self, name: str) -> list[str]:
        if name not in self.points:
            inherited, signal = self._inherited[name]
            return ["swamped"] if inherited > signal / 32 and self._energies[name][0] else []
        point = self.points[name]
        seen, bits = point.seen, np.max(point.dropped)
        of_products = "root" in self.points and (
            name in ("product", "coarray") or (name == "sum" and not self._paired)
        )
        limit = noise.CORRELATION_LIMIT
        found = {
            "overflow": point.overflows > 0,
            "under_lsb": bits > 0 and seen["under_lsb"] > noise.SHARE_LIMIT * seen["power"],
            "few_codes": seen["faint"] > noise.SHARE_LIMIT * seen["faint_of"]
            or (of_products and 0 < bits <= noise.FEW_DROPPED_BITS),
            "on_grid": bits > 0 and seen["on_grid"] > noise.GRID_LIMIT * seen["power"],
            "correlated": bits > 0
            and not seen["power"] / limit <= seen["coherent"] <= seen["power"] * limit,
            "table": name == "root" and self.design.datapath.root_table is not None,
        }
        return [flag for flag, raised in found.items() if raised]


def _dropped_bits(design: Design, name: str) -> np.ndarray | float:
    """How many of the bits dropped can be other than zero."""
    if name == "root":
        return math.inf
    path = design.datapath
    zeros = 0  # low bits of the words handed on, which appended bits and even constants leave
    for earlier, stage in path.stages.items():
        if constants := {"sum": design.weight_codes, "output": design.tap_codes}.get(earlier):
            common = math.gcd(*constants)
            zeros += (common & -common).bit_length() - 1
        if earlier == name:
            break
        zeros = 0 if earlier == "root" else max(zeros - stage.shift, 0)
    bits = float(path.stages[name].shift - zeros)
    if name == "coarray":  # a position with no square holds only doubled products
        return bits - ~np.isin(design.array.coarray, 2 * np.array(design.array.positions))
    return bits


def _fir(signal: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return np.convolve(signal, taps)[: len(signal)]
