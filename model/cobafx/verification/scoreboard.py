"""Output beats against a vector set. It knows no simulator."""

from collections.abc import Iterator
from typing import NamedTuple

from cobafx.design.datapath import STAGES
from cobafx.vectors.vectorset import VectorSet
from cobafx.verification.beats import pack, slot_bits, unpack

LISTED_MISMATCHES = 10


class Beat(NamedTuple):
    data: int
    last: int
    user: int | None  # None from a core without tuser


class Scoreboard:
    def __init__(self, vectors: VectorSet) -> None:
        self.compared = self.mismatches = 0
        self.problems: list[str] = []
        self._vectors, self._word = vectors, vectors.design.formats["output"]
        self._beats = self._expected()
        self._next = next(self._beats, None)

    @property
    def done(self) -> bool:
        return self._next is None

    @property
    def place(self) -> str:
        """Where the next beat belongs."""
        if self._next is None:
            return "after the last sample"
        line, sample, _ = self._next
        return f"line {line} ({self._vectors.labels[line]}), sample {sample}"

    def check(self, actual: Beat, time_ns: float) -> None:
        if self._next is None:
            self.note("an extra beat came out", time_ns)
            return
        expected = self._next[2]
        if actual != (expected if actual.user is not None else expected._replace(user=None)):
            self.mismatches += 1
            if self.mismatches <= LISTED_MISMATCHES:
                self.note("; ".join(self._differences(expected, actual)), time_ns)
        self.compared += 1
        self._next = next(self._beats, None)

    def note(self, problem: str, time_ns: float) -> None:
        self.problems.append(f"{self.place}, at {time_ns:.0f} ns: {problem}")

    def _expected(self) -> Iterator[tuple[int, int, Beat]]:
        for line, length in enumerate(self._vectors.lengths):
            data = pack(self._vectors.codes("output", line), self._word)
            for sample, flags in enumerate(self._vectors.codes("flags", line).tolist()):
                yield line, sample, Beat(data[sample], int(sample == length - 1), flags)

    def _differences(self, expected: Beat, actual: Beat) -> Iterator[str]:
        word, digits = self._word, slot_bits(self._word) // 4
        if actual.data != expected.data:
            wanted, found = (
                f"{unpack(b.data, word)} (0x{b.data:0{digits}x})" for b in (expected, actual)
            )
            code_differs = (actual.data ^ expected.data) % (1 << word.width)
            hint = "" if code_differs else f", wrong only in the padding above bit {word.width - 1}"
            yield f"tdata expected {wanted}, actual {found}{hint}"
        if actual.last != expected.last:
            yield f"tlast expected {expected.last}, actual {actual.last}"
        if actual.user not in (None, expected.user):
            yield f"tuser expected {_flags(expected.user)}, actual {_flags(actual.user)}"


def _flags(user: int | None) -> str:
    names = [name for bit, name in enumerate(STAGES) if (user or 0) >> bit & 1]
    return f"{user:0{len(STAGES)}b} ({' and '.join(names) or 'no'} overflow)"
