"""Writing a design's RTL: the hand-written sources, and one package of constants."""

from pathlib import Path

import jinja2

from cobafx.design.load import DesignLike, load_design
from cobafx.hardware import constants
from cobafx.hardware.timing import queue_address_bits
from cobafx.support.output import StrPath, staged_folder

HDL = Path(__file__).parents[1] / "hdl"
TOP = "cobafx_chain"
DESIGN_PACKAGE = "cobafx_design_pkg.sv"
ROOT_ROM = "cobafx_root_rom.sv"

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(HDL),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def block_sources() -> list[Path]:
    """The hand-written files, with their package first."""
    return sorted(HDL.glob("cobafx_*.sv"), key=lambda path: (not path.stem.endswith("_pkg"), path))


def write_rtl(design: DesignLike, folder: StrPath) -> list[Path]:
    """Write SystemVerilog that builds without Python; returns the sources in compile order."""
    design = load_design(design)
    package = _TEMPLATES.get_template(f"{DESIGN_PACKAGE}.j2").render(
        design=design,
        architectures=[kind.name for kind in constants.Architecture],
        integers=constants.integers(design) | {"QUEUE_ADDRESS_W": queue_address_bits(design)},
        tables=constants.tables(design),
    )
    texts = {DESIGN_PACKAGE: package} | {p.name: p.read_text("utf-8") for p in block_sources()}
    texts[ROOT_ROM] = _TEMPLATES.get_template(f"{ROOT_ROM}.j2").render(
        address_bits=constants.rom_address_bits(design) or 1, rom=constants.root_rom(design)
    )
    with staged_folder(folder) as stage:
        for name, text in texts.items():
            (stage / name).write_text(text, "utf-8", newline="\n")
    return [Path(folder) / name for name in texts]
