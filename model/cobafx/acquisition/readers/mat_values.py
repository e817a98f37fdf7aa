"""The plain form of MATLAB's values, and expressions such as acq(2).rf{1} that reach into them."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cobafx.errors import InputError
from cobafx.support.text import nearest

EAGER_BYTES = 1 << 20  # larger arrays stay on disk
MAX_DEPTH = 64

_STEP = re.compile(r"\.(\w+)|\{([0-9, ]{1,40})\}|\(([0-9, ]{1,40})\)")


class Items(list[Any]):
    """A cell or a struct array, in the order of MATLAB's linear index."""

    def __init__(self, items: Iterable[Any], shape: tuple[int, ...], kind: str) -> None:
        super().__init__(items)
        self.shape, self.kind = shape, kind


@dataclass(frozen=True)
class Opaque:
    """An object, function handle or sparse matrix, which is not read."""

    kind: str


def as_struct(members: list[dict[str, Any]], shape: tuple[int, ...]) -> Any:
    return members[0] if len(members) == 1 else Items(members, shape, "struct")


def as_text(codes: np.ndarray) -> str:
    """UTF-16 code units, with a line for each row."""
    rows = codes.reshape(len(codes), -1, order="F") if codes.size else codes.ravel()
    return "\n".join(row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in rows)


def class_of(value: Any) -> str:
    if isinstance(value, Items | Opaque):
        return value.kind
    return (
        "struct" if isinstance(value, Mapping) else "char" if isinstance(value, str) else "numeric"
    )


def split(expression: str) -> tuple[str, str]:
    """The variable, and the steps after it. Fields may also be written as an HDF5 path."""
    dotted = expression.strip().strip("/").replace("/", ".")
    name = re.split(r"[.({]", dotted)[0]
    return name, dotted[len(name) :]


def follow(value: Any, done: str, steps: str) -> Any:
    """What `steps` name inside `value`, whose own name is `done`."""
    while steps:
        if not (step := _STEP.match(steps)):
            raise InputError(
                f"cannot follow {steps!r} after {done!r}; write a field as acq.rf, a cell as "
                "data{1} and one of several structs as acq(2).rf"
            )
        field, braces, brackets = step.groups()
        kind = class_of(value)
        if field and isinstance(value, Mapping):
            if field not in value:
                raise InputError(f"{done!r} has no field {field!r}; {nearest(field, value)}")
            value = value[field]
        elif not field and kind == ("cell" if braces else "struct"):
            items = value if isinstance(value, Items) else Items([value], (1, 1), kind)
            value = items[_linear(braces or brackets, items.shape, done)]
        else:
            fixes = {"cell": "{1}", "struct": ".field" if isinstance(value, Mapping) else "(1)"}
            raise InputError(
                f"{done!r} is of class {kind}, so {step[0]!r} cannot follow it; "
                f"write {done + fixes.get(kind, '')!r}"
            )
        done, steps = done + step[0], steps[step.end() :]
    return value


def leaves(name: str, value: Any, most: int) -> Iterator[tuple[str, Any]]:
    """Each array and text with the expression that names it, from the first `most` of a list."""
    if isinstance(value, Mapping):
        for field, member in value.items():
            yield from leaves(f"{name}.{field}", member, most)
    elif isinstance(value, Items):
        for k, item in enumerate(value[:most], 1):
            yield from leaves(name + (f"{{{k}}}" if value.kind == "cell" else f"({k})"), item, most)
        if len(value) > most:
            yield name, Opaque(f"{value.kind} of {len(value)}; the first {most} are listed")
    else:
        yield name, value


def _linear(subscripts: str, shape: tuple[int, ...], name: str) -> int:
    numbers = [int(number) for number in re.findall(r"\d+", subscripts)]
    sizes = shape if len(numbers) > 1 else (math.prod(shape),)
    if len(numbers) != len(sizes) or not all(
        1 <= n <= m for n, m in zip(numbers, sizes, strict=True)
    ):
        raise InputError(
            f"{name!r} has size {list(shape)}, so it has no item {subscripts}; count from 1"
        )
    return int(np.ravel_multi_index([number - 1 for number in numbers], sizes, order="F"))
