"""The outcome of a verification."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Verdict:
    """`mismatches` counts samples that differ; `problems` has the first few, and all else amiss.

    `exercised` counts what the bench put the core through, and `files` names what was saved.
    """

    simulator: str
    samples_expected: int
    samples_compared: int
    mismatches: int
    problems: tuple[str, ...]
    exercised: dict[str, int] = field(default_factory=dict)
    diagnosis: dict[str, Any] | None = None
    explanation: tuple[str, ...] = ()  # the diagnosis in words
    files: dict[str, str] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        complete = 0 < self.samples_compared == self.samples_expected
        return complete and not self.mismatches and not self.problems

    def to_dict(self) -> dict[str, Any]:
        texts = {"problems": list(self.problems), "explanation": list(self.explanation)}
        return {"passed": self.passed, **asdict(self), **texts}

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
    lines = [summary, *(f"  {problem}" for problem in verdict["problems"])]
    lines += verdict["explanation"]
    for kind, path in verdict["files"].items():
        if not any(path in line for line in lines):
            lines.append(f"{kind}: {path}")
    return "\n".join(lines)
