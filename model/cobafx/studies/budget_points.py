"""Each quantization point's own error at the output, measured and predicted.

The points are switched on one after another, and a point's error is the change that it makes at
the output. So each meets the words that it meets in the bit-accurate chain, and the errors add up,
sample for sample, to fixed minus golden.
"""

import math
from typing import Any

import numpy as np

from cobafx.chain.fixed import FixedChain
from cobafx.design.design import Design
from cobafx.studies import noise
from cobafx.studies.budget_stage import Error, Point
from cobafx.studies.noise import decibels, energy

POINTS = ("root", "product", "coarray", "weight", "sum", "tap", "output")
BLOCK_WORDS = 1 << 18
FLOAT_FLOOR_DB = -270.0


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
            # An even root shifts the bias of all its products at once.
            zeros = noise.trailing_zeros(fixed["root"] / self.points["root"].word.lsb)
            errors["product"] = point.observe(
                m, fixed["product"], self._w[n] * twice, counted[n], zeros[:, i] + zeros[:, j]
            )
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
            return ["swamped"] if inherited > signal / 32 and self._energies[name].any() else []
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


def _fir(signal: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return np.convolve(signal, taps)[: len(signal)]
