"""The two files through which `verify` and the bench, in the simulator's process, talk."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

VARIABLE = "COBAFX_JOB"  # names the folder that holds both


class _Message:
    def save(self, folder: Path) -> None:
        draft = folder / "draft.json"
        draft.write_text(json.dumps(asdict(self)))  # type: ignore[call-overload]
        draft.replace(folder / f"{type(self).__name__}.json")

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(**json.loads((folder / f"{cls.__name__}.json").read_text()))


@dataclass
class Job(_Message):
    vectors: str
    fold: int
    latency: int  # of our own core, as a measure of how long to wait for any


@dataclass
class Status(_Message):
    """Saved several times a second. Only a run that reached its proper end is `finished`."""

    clocks: int = 0
    compared: int = 0
    mismatches: int = 0
    problems: list[str] = field(default_factory=list)
    finished: bool = False
    gave_up: bool = False
