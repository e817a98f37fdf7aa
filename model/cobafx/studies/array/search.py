"""The layout and the co-array weights that give the picture most like the full array's.

Both searches work on analytic signals, where a pixel is the size of the weighted sum and needs no
filter. What they find is then scored on the real chain. Both keep the array symmetric, which
halves what there is to overfit, and lets the RTL halve its multipliers.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import scipy

from cobafx.geometry.array import Array, full_positions
from cobafx.geometry.coarray import coarray_signals
from cobafx.studies.array.likeness import Likeness, decibels

PIXELS = 1 << 14  # at most
STARTS = 4
MOST_WORK = 1 << 29  # pixels that are worked out from one start
FIT_STEPS = 60


class Search:
    """`lines` are the delayed echoes of every element, each as (sample, element)."""

    def __init__(self, lines: Iterable[np.ndarray], samples: int) -> None:
        step = -(-samples // PIXELS)
        x = np.concatenate([_analytic(line)[k % step :: step] for k, line in enumerate(lines)])
        size = np.sqrt(np.abs(x))
        self._roots = np.divide(x, size, out=np.zeros_like(x), where=size > 0).T.astype("c8")
        self._full = full_positions(len(self._roots))
        self._likeness = Likeness(_power(self._roots.sum(axis=0)))

    def difference_db(self, positions: Sequence[int]) -> float:
        """With equal weights."""
        return float(self._likeness.difference_db(_power(self._lanes(positions).sum(axis=0))))

    def _lanes(self, positions: Sequence[int]) -> np.ndarray:
        return self._roots[np.array(positions) - self._full[0]]

    def layout(self, starts: Iterable[Sequence[int]], channels: int) -> tuple[int, ...]:
        """For equal weights: the best of at most `channels` that the best `starts` improve to."""
        full = self._full
        groups = [{full[k], full[~k]} for k in range((len(full) + 1) // 2)]
        sums = np.array([self._lanes(sorted(group)).sum(axis=0) for group in groups])
        sizes, found = np.array([*map(len, groups)]), []
        for positions in sorted(starts, key=self.difference_db)[:STARTS]:
            used = np.array([min(group) in positions for group in groups])
            used &= np.cumsum((used * sizes)[::-1])[::-1] <= channels
            found.append(self._improved(sums, sizes, used, channels))
        used = min(found, key=lambda each: each[0])[1]
        return tuple(sorted(p for k in np.flatnonzero(used) for p in groups[k]))

    def _improved(
        self, sums: np.ndarray, sizes: np.ndarray, used: np.ndarray, channels: int
    ) -> tuple[float, np.ndarray]:
        """Each group of mirrored elements in turn is dropped, and the best that fits is added."""

        def difference(totals: np.ndarray) -> np.ndarray:
            return self._likeness.difference_db(_power(totals))

        def add() -> bool:
            total, choices = sums[used].sum(axis=0), np.flatnonzero(~used)
            choices = choices[sizes[choices] <= channels - sizes[used].sum()]
            if not choices.size:
                return False
            differences = difference(total + sums[choices])
            if helps := sizes[used].sum() < 2 or differences.min() < difference(total):
                used[choices[differences.argmin()]] = True
            return bool(helps)

        least = math.inf
        for _ in range(max(MOST_WORK // (channels // 2 * sums.size), 1)):
            while add():
                pass
            for dropped in np.flatnonzero(used):
                used[dropped] = False
                add()  # which may put the same group back
            before, least = least, float(difference(sums[used].sum(axis=0)))
            if least > before - 1e-3:
                break
        return least, used

    def weights(self, array: Array) -> np.ndarray:
        """w_n / a_n along the co-array, none negative, by descent from equal ones."""
        signals, likeness = coarray_signals(array, self._lanes(array.positions).T), self._likeness
        # In these units every weight has the same pull on the picture.
        units = np.array(array.intrinsic, float) ** -0.5
        symmetric = array.intrinsic == array.intrinsic[::-1]

        def mirrored(values: np.ndarray) -> np.ndarray:
            return (values + values[::-1]) / 2 if symmetric else values

        def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            y = signals @ (mirrored(scaled) * units)
            levels = decibels(np.abs(y))
            errors = likeness.errors_db(levels)
            shown = errors * (levels + likeness.gain_db(levels) > likeness.floor)
            pull = shown - likeness.lit * shown.sum() / likeness.lit.sum()  # as the gain moves too
            slopes = np.divide(pull, y, out=np.zeros_like(y), where=y != 0) @ signals
            gradient = slopes.real * units * 40 / np.log(10) / len(y)
            return float(np.square(errors).mean()), mirrored(gradient)

        first = 1 / units
        found = scipy.optimize.minimize(
            loss,
            first / first.max(),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, None)] * len(first),
            options={"maxiter": FIT_STEPS},
        )
        return mirrored(found.x) * units


def _power(sums: np.ndarray) -> np.ndarray:
    return np.square(sums.real) + np.square(sums.imag)


def _analytic(line: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(line):
        return line
    size = scipy.fft.next_fast_len(2 * len(line))  # so that a loud start does not wrap to the end
    return scipy.fft.ifft(scipy.fft.rfft(line.astype("f4"), size, 0), size, 0)[: len(line)]
