"""What a simulator is given to build, and what every simulator offers."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from cobafx.errors import InputError
from cobafx.verification.processes import Command

TIMESCALE = "1ns/1ps"  # of sources that state none


@dataclass(frozen=True)
class Core:
    """`sources` are in compile order. A parameter given as text is an HDL literal."""

    top: str
    sources: tuple[Path, ...]
    parameters: Mapping[str, int | str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in (self.top, *self.parameters):
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_$]*", name):
                raise InputError(f"{name!r} is not an HDL name; use letters, digits and _")
        for source in self.sources:
            if not source.is_file():
                raise InputError(f"the source {source} is not a file; check the path")

    @property
    def include_folders(self) -> list[Path]:
        return list(dict.fromkeys(source.parent for source in self.sources))

    @property
    def literals(self) -> dict[str, str]:
        return {name: _literal(value) for name, value in self.parameters.items()}


class Simulator(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str: ...

    @property
    def cocotb_env(self) -> Mapping[str, str]: ...

    def built(self, core: Core, scratch: Path) -> AbstractContextManager[Command]:
        """The command that simulates `core` with cocotb loaded."""


def _literal(value: int | str) -> str:
    if isinstance(value, str):
        return value
    if abs(value := int(value)) < 1 << 31:
        return str(value)
    width = value.bit_length() + 1  # a bare number would be cut to 32 bits
    return f"{width}'sh{value % (1 << width):x}"
