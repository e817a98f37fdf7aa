"""The files through which `verify` and the bench, in the simulator's process, talk."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from cobafx.support import npy
from cobafx.vectors.capture import Capture

VARIABLE = "COBAFX_JOB"  # names the folder that holds them
_CAPTURE, PIXELS = "capture.npz", "pixels.npy"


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
    loud: str | None  # the set for the trials
    dut: str | None  # the DUT file, or None for our own core
    top: str
    harness: str  # its name
    vhdl: bool
    ports: list[Any]  # the fields of each of the core's
    fold: int  # which the set's own design need not share
    latency: int  # of our own core, as a measure of how long to wait for any
    reach: dict[str, int]
    keep_going: bool


@dataclass
class Status(_Message):
    """Saved several times a second. Only a run that reached its proper end is `finished`."""

    clocks: int = 0
    compared: int = 0
    mismatches: int = 0
    problems: list[str] = field(default_factory=list)
    exercised: dict[str, int] = field(default_factory=dict)
    reach: dict[str, int] = field(default_factory=dict)
    reproducer: list[list[int]] = field(default_factory=list)  # parts of the loud set
    finished: bool = False
    gave_up: bool = False


def save_capture(capture: Capture, folder: Path) -> None:
    arrays: dict[str, Any] = {
        "codes": capture.codes,
        "times": np.asarray(capture.times_ns),
        **capture.inner,
    }
    np.savez(folder / "draft.npz", **arrays)
    (folder / "draft.npz").replace(folder / _CAPTURE)


def load_capture(stage: str, folder: Path) -> Capture | None:
    if not (folder / _CAPTURE).exists():
        return None
    arrays = {
        name: npy.load(folder / _CAPTURE, name) for name in npy.member_sizes(folder / _CAPTURE)
    }
    codes, times = arrays.pop("codes"), arrays.pop("times")
    return Capture(stage, codes, arrays, times)
