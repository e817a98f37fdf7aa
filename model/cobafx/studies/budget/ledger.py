"""Each quantization point's own error at the output, measured and predicted.

The points are switched on one after another, and a point's error is the change that it makes at
the output. So each meets the words that it meets in the bit-accurate chain, and the errors add up,
sample for sample, to fixed minus golden.
"""

import math
from typing import Any

import numpy as np

from cobafx.arithmetic.power import decibels, energy, real_words, squared
from cobafx.chain.fixed import FixedChain
from cobafx.design.design import Design
from cobafx.geometry.coarray import quadratic_form
from cobafx.studies.budget import noise
from cobafx.studies.budget.complex_root import KEYS, Approximation
from cobafx.studies.budget.rounding import Error, RoundingPoint

BLOCK_WORDS = 1 << 18
FLOAT_FLOOR_DB = -270.0


class Ledger:
    """Add whole lines of input codes, then read `rows`."""

    def __init__(self, design: Design) -> None:
        self.design, path = design, design.datapath
        self.points = {name: RoundingPoint(design, name) for name in path.stages}
        self._approximation = path.complex_root and Approximation(path.complex_root)
        self.names = [*(KEYS if self._approximation else ()), *path.quantizers]
        if design.iq and design.filter.kind == "none":
            self.names.remove("tap")
        self.samples, self.signal = 0, 0.0
        self._energies = {name: np.zeros(3) for name in (*self.names, "all")}
        self._inherited = {name: np.zeros(2) for name in ("weight", "tap")}
        self._fixed = FixedChain(design)
        self._w = np.array([float(weight) for weight in design.weights])
        self._wq = path.weight.format.values(np.array(design.weight_codes, object))
        self._h = np.array(design.filter.taps)
        self._hq = path.tap.format.values(np.array(design.tap_codes, object))
        self._paired = design.pairwise
        if "root" in self.points:
            self._matrix = quadratic_form(design.array, self._w)
            self._slip = quadratic_form(design.array, self._wq - self._w)

    def add(self, codes: np.ndarray) -> tuple[np.ndarray, dict[str, Error]]:
        """One line of input codes, to its golden output and each point's error, with "all"."""
        array, stream = self.design.array, self._fixed.stream()
        words = self.design.parts * (array.pair_count if self._paired else array.lanes)
        step = max(BLOCK_WORDS // words, 16)
        blocks = []
        for start in range(0, len(codes), step):
            x = codes[start : start + step]
            trace = stream.trace(x, stages=self.points)
            for name, point in self.points.items():
                point.overflows += trace.overflows[name]
            fixed = {name: self.design.values(name, trace.codes[name]) for name in self.points}
            ideal, errors = self._beamform(x, fixed)
            blocks.append((np.stack([ideal, fixed["sum"], fixed["output"]]), errors))
        ideal, y, output = np.concatenate([signals for signals, _ in blocks], axis=1)
        errors = {name: self._filtered([e[name] for _, e in blocks]) for name in blocks[0][1]}
        if "tap" in self.names:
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
            overflowed = name in self.points and self.points[name].overflows
            if (name in self.points or name in KEYS) and not predicted and not overflowed:
                measured = 0.0  # no bit is dropped, so what was measured is float64's own error
            if 0 < measured < self.signal * 10 ** (FLOAT_FLOOR_DB / 10):
                flags[name] = [*flags[name], "float"]
            rows.append(
                {
                    "point": name,
                    "format": self._format(name),
                    "measured_db": decibels(measured, self.signal),
                    "predicted_db": decibels(predicted, self.signal),
                    "difference_db": decibels(measured, predicted),
                    "systematic_share": systematic / predicted if predicted else math.nan,
                    "flags": flags[name],
                }
            )
        return rows

    def _format(self, name: str) -> str:
        if name in KEYS:
            return f"{getattr(self.design.datapath.complex_root, KEYS[name])} bits"
        return str(self.design.formats.get(name, ""))

    def _beamform(
        self, codes: np.ndarray, fixed: dict[str, np.ndarray]
    ) -> tuple[np.ndarray, dict[str, Error]]:
        """The golden sum, and the errors in the sum."""
        errors: dict[str, Error] = {}
        x, both = self.design.values("input", codes), (self._w, self._wq - self._w)
        if "root" not in self.points:
            ideal, expected = y, slip = [x @ w for w in both]
        else:
            u, rounded = self.design.datapath.root.golden(x), fixed["root"]
            ideal, expected = (_quadratic(u, m) for m in (self._matrix, self._slip))
            errors["root"] = self._root(x, self._approximate(codes, u, errors), rounded)
            if self._paired:
                s = self._pairs(fixed, errors)
                y, slip = (s @ w for w in both)
            else:
                y, slip = (_quadratic(rounded, m) for m in (self._matrix, self._slip))
        errors["weight"] = Error(slip, expected, np.zeros(len(x)))
        self._inherited["weight"] += energy(y - ideal), energy(ideal)
        exact = (y + slip)[:, None]
        errors["sum"] = self.points["sum"].observe(exact, fixed["sum"][:, None], np.ones(1))
        return ideal, errors

    def _approximate(
        self, codes: np.ndarray, u: np.ndarray, errors: dict[str, Error]
    ) -> np.ndarray:
        """From the true roots to those that are rounded. Real roots are the same."""
        if not self._approximation:
            return u
        matrix = self._matrix
        shares = 2 * u * (u @ matrix)
        for name, step in self._approximation.observe(codes, shares).items():
            errors[name] = Error(
                np.einsum("ti,ti->t", (step.roots + u) @ matrix, step.roots - u),
                np.einsum("ti,ti->t", shares, step.mean),
                np.einsum("ti,ti->t", squared(shares), step.variance),
            )
            u = step.roots
        return u

    def _root(self, x: np.ndarray, u: np.ndarray, rounded: np.ndarray) -> Error:
        """y = u' W u, so errors e in the roots add 2 (W u)' e + e' W e."""
        point, matrix = self.points["root"], self._matrix
        gains, lsb = 2 * u @ matrix, point.word.lsb
        model = noise.moments(point.mode, math.inf)
        if self._approximation:
            error = point.observe(u, rounded, gains, zeros=_zeros(u, point))
            bias = model.bias(u.real) + 1j * model.bias(u.imag)
            squares = 1.0 * (u.real != 0) - (u.imag != 0)  # those of I and Q cancel
        else:
            error, bias, squares = point.observe(u, rounded, gains), model.bias(u), u != 0
        error.measured += _quadratic(rounded - u, matrix)
        if not self._approximation or error.variance.any():  # a short gain may leave none to drop
            error.mean = error.mean + _quadratic(bias * lsb, matrix)
            error.mean += squares @ matrix.diagonal() * model.variance * lsb**2
        power = squared(gains * lsb) * (x != 0)
        faint = np.abs(x) < noise.FEW_INPUT_CODES * self.design.datapath.input.lsb
        point.seen["faint"] += power[faint].sum()
        point.seen["faint_of"] += power.sum()
        return error

    def _pairs(self, fixed: dict[str, np.ndarray], errors: dict[str, Error]) -> np.ndarray:
        """The co-array sums as the weights meet them."""
        i, j, n = self.design.array.pairs()
        twice, counted = 1.0 * self.design.array.counted(i, j), self._wq != 0
        m = fixed["root"][:, i] * fixed["root"][:, j]
        if point := self.points.get("product"):
            # An even root shifts the bias of all its products at once.
            if self._approximation:
                zeros = _zeros(m, point)
            else:
                zeros = noise.trailing_zeros(fixed["root"] / self.points["root"].word.lsb)
                zeros = zeros[:, i] + zeros[:, j]
            gains = self._w[n] * twice
            errors["product"] = point.observe(m, fixed["product"], gains, counted[n], zeros)
            m = fixed["product"]
        order = np.argsort(n, kind="stable")
        starts = np.flatnonzero(np.diff(n[order], prepend=-1))
        s = np.add.reduceat((m * twice)[:, order], starts, axis=1)
        if point := self.points.get("coarray"):
            errors["coarray"] = point.observe(s, fixed["coarray"], self._w, counted)
        return fixed.get("coarray", s)

    def _filtered(self, blocks: list[Error]) -> Error:
        """Means pass through the taps, and white noise through their squares."""
        return Error(
            _fir(np.concatenate([block.measured for block in blocks]), self._h),
            _fir(np.concatenate([block.mean for block in blocks]), self._h),
            _fir(np.concatenate([block.variance for block in blocks]), self._h**2),
        )

    def _flags(self, name: str) -> list[str]:
        if self._approximation and name in KEYS:
            return self._approximation.flags() if self._energies[name][1] else []
        if name not in self.points:
            inherited, signal = self._inherited[name]
            return ["swamped"] if inherited > signal / 32 and self._energies[name].any() else []
        point = self.points[name]
        seen, bits = point.seen, np.max(point.dropped)
        of_products = "root" in self.points and (
            name in ("product", "coarray") or (name == "sum" and not self._paired)
        )
        found = {
            "overflow": point.overflows > 0,
            "under_lsb": bits > 0 and seen["under_lsb"] > noise.SHARE_LIMIT * seen["power"],
            "few_codes": seen["faint"] > noise.SHARE_LIMIT * seen["faint_of"]
            or (of_products and 0 < bits <= noise.FEW_DROPPED_BITS),
            "on_grid": bits > 0 and seen["on_grid"] > noise.GRID_LIMIT * seen["power"],
            "correlated": bits > 0 and noise.correlated(seen["coherent"], seen["power"]),
            "table": name == "root" and self.design.datapath.root_table is not None,
        }
        return [flag for flag, raised in found.items() if raised]


def _zeros(exact: np.ndarray, point: RoundingPoint) -> np.ndarray:
    """The trailing zero bits of each word that `point` is about to round."""
    return noise.trailing_zeros(np.ldexp(real_words(exact), point.stage.exact.fraction))


def _quadratic(u: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.einsum("ti,ti->t", u @ matrix, u)


def _fir(signal: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return np.convolve(signal, taps)[: len(signal)]
