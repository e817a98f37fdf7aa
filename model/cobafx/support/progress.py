"""Progress bars, shown on standard error when that is a terminal."""

from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress(
    label: str, items: Iterable[Any] | None = None, total: int | None = None, unit: str = "line"
) -> Any:
    """Iterate over the result, or use it as a context manager and call `update`."""
    return tqdm(items, desc=label, total=total, unit=unit, disable=None, leave=False, delay=0.5)
