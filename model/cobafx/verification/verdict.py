"""The outcome of a verification."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Verdict:
    """`mismatches` counts samples that differ; `problems` has the first few, and all else amiss."""

    simulator: str
    samples_expected: int
    samples_compared: int
    mismatches: int
    problems: tuple[str, ...]

    @property
    def passed(self) -> bool:
        complete = 0 < self.samples_compared == self.samples_expected
        return complete and not self.mismatches and not self.problems

    def to_dict(self) -> dict[str, Any]:
        return {"passed": self.passed, **asdict(self), "problems": list(self.problems)}

    def __bool__(self) -> bool:
        """So that `assert verify(design)` cannot pass by accident."""
        return self.passed

    def __str__(self) -> str:
        summary = (
            f"{'PASS' if self.passed else 'FAIL'}: {self.samples_compared:,} of "
            f"{self.samples_expected:,} samples compared on {self.simulator}, "
            f"{self.mismatches:,} differ"
        )
        return "\n  ".join([summary, *self.problems])
