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
        return describe(self.to_dict())


def describe(verdict: dict[str, Any]) -> str:
    """The text of a verdict, from its `to_dict`."""
    summary = (
        "{word}: {samples_compared:,} of {samples_expected:,} samples compared on {simulator}, "
        "{mismatches:,} differ"
    ).format(word="PASS" if verdict["passed"] else "FAIL", **verdict)
    return "\n  ".join([summary, *verdict["problems"]])
