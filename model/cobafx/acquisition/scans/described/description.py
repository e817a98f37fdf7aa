"""What a file says about its own channel data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from cobafx.acquisition.readers.storage import StoredArray
from cobafx.errors import InputError
from cobafx.support.drafts import Lines


@dataclass(frozen=True)
class Described:
    format: str  # its name for people
    keys: dict[str, Any]  # as in a scan file, "transmit" a dict; what the file lacks is left out
    parts: Sequence[tuple[str, StoredArray]]
    axes: Sequence[str]
    notes: Sequence[str] = ()
    suggested: Lines = field(default_factory=dict)  # keys that it only hints at, each with why


class IncompleteError(InputError):
    """The file would describe itself, given the `lines` of a scan file."""

    def __init__(self, message: str, lines: Lines | None = None) -> None:
        super().__init__(message)
        self.lines = lines or {}
