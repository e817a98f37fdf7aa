"""The hand-written benches, and the templates of everything that holds a design's numbers."""

from pathlib import Path
from typing import Any

import jinja2

HDL = Path(__file__).parent / "hdl"

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(HDL),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def render(folder: Path, name: str, /, **values: Any) -> Path:
    """Write the file `name` from the template of that name."""
    with (folder / name).open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(_TEMPLATES.get_template(f"{name}.j2").generate(values))
    return folder / name
