"""Inner signals: their record, and where it departs from a vector set."""

from collections.abc import Iterator

import numpy as np

from cobafx.design.design import Design
from cobafx.stages.aperture import PARTS
from cobafx.vectors.vectorset import VectorSet
from cobafx.verification.bench.beats import as_stored
from cobafx.verification.bench.ports import PortError
from cobafx.verification.interface import Interface

_MOST_EARLY = 1 << 16  # strobes ahead of their samples; past that they cannot be right


class InnerRecord:
    """The record of one inner signal. It ends at the first X, as nothing after would line up."""

    def __init__(
        self, design: Design, interface: Interface, stage: str, data_bits: int, valid_bits: int
    ) -> None:
        bus = interface.bus(design, stage)
        slot, spare = divmod(data_bits, bus.words)
        if spare or slot < bus.word.width or valid_bits != 1:
            parts = "; the data holds both I and Q, I lowest" if bus.part_shape else ""
            raise PortError(
                f"inner.{stage} has {data_bits} bits of data and {valid_bits} of "
                f"valid, but this design needs {bus.words} x {bus.word.width} or more, and 1{parts}"
            )
        self._bus, self._stage = bus._replace(slot=slot), stage
        self._size = -(-data_bits // 8)
        self._kept, self._open = bytearray(), True
        self.forget()

    def forget(self) -> None:
        """At a reset."""
        self._rows, self._wanted = np.zeros((0, 2 * self._size), np.uint8), np.zeros(0, bool)

    def add(self, rows: np.ndarray, wanted: np.ndarray) -> None:
        """`rows` has hex digits for each strobe, and `wanted` a mark for each sample taken."""
        if not self._open:
            return
        rows = np.concatenate([self._rows, rows[:, -2 * self._size :]])
        wanted = np.concatenate([self._wanted, wanted])
        count = min(len(rows), len(wanted))
        self._rows, self._wanted = rows[count:][:_MOST_EARLY], wanted[count:]
        digits = rows[:count][wanted[:count]]
        if (unknown := digits | 32 > ord("f")).any():
            digits, self._open = digits[: unknown.any(axis=1).argmax()], False
        self._kept += bytes.fromhex(digits.tobytes().decode())

    def codes(self, start: int, count: int) -> np.ndarray:
        rows = np.frombuffer(self._kept, np.uint8).reshape(-1, self._size)
        return as_stored(rows[start : start + count, ::-1], self._bus)

    def differences(self, vectors: VectorSet) -> Iterator[str]:
        """A later stage can round an error away, so a right output does not clear this signal."""
        stage, start = self._stage, 0
        lengths = vectors.lengths_of(stage)
        if (seen := len(self._kept) // self._size) < sum(lengths):
            yield f"inner.{stage} gave {seen:,} words for {sum(lengths):,} samples"
            return
        for line, length in enumerate(lengths):
            expected, actual = vectors.codes(stage, line), self.codes(start, length)
            start += length
            if (wrong := expected != actual).any():
                at = tuple(np.argwhere(wrong)[0])
                index = vectors.design.datapath[stage].index
                lane = f", {index} {at[1]}" if index else ""
                part = f", {PARTS[at[-1]]}" if vectors.design.iq else ""
                yield (
                    f"the output is right, but the {stage} differs at line {line}, sample "
                    f"{at[0]}{lane}{part}: expected {expected[at]}, actual {actual[at]}"
                )
                return


def missing(top: str, stage: str, path: str) -> PortError:
    return PortError(f"{top} has no signal {path}; see inner.{stage}")
