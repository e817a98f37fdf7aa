"""Writing a design's RTL: the hand-written sources, its constants, and what builds them."""

from pathlib import Path

import tomli_w

from cobafx.arithmetic.formats import padded_width
from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.hardware import constants
from cobafx.hardware.constants import data_bits
from cobafx.hardware.limits import check_pairs
from cobafx.hardware.package import SUFFIXES, package_facts
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.templates import text_templates

HDL = Path(__file__).parents[1] / "hdl"
TOP, RECEIVER, PINS = "cobafx_chain", "cobafx_receiver", "cobafx_pins"
ECP5_DSP = HDL / "cobafx_ecp5_dsp.v"  # only for synthesis with Yosys
DESIGN_PACKAGE = "cobafx_design_pkg.sv"
ROOT_ROM = "cobafx_root_rom.sv"
MAX_VARIABLE_BITS = 1_000_000  # that Vivado takes

_TEMPLATES = text_templates(HDL, HDL / "receiver", Path(__file__).with_name("templates"))


def block_sources() -> list[Path]:
    """The hand-written files, with their package first."""
    return sorted(HDL.glob("cobafx_*.sv"), key=lambda path: (not path.stem.endswith("_pkg"), path))


def top_module(design: Design) -> str:
    return RECEIVER if design.datapath.blocks else TOP


def write_rtl(design: DesignLike, folder: StrPath) -> list[Path]:
    """Write the SystemVerilog core of a design, in a folder that builds without Python.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    folder : path
        Gets the sources, a data sheet and clock constraints.

    Returns
    -------
    list of pathlib.Path
        The sources, in compile order.

    Examples
    --------
    >>> cobafx.write_rtl("phantom", "core")[0].name
    'cobafx_design_pkg.sv'
    """
    design = load_design(design)
    check_pairs(design)
    package = _TEMPLATES.get_template(f"{DESIGN_PACKAGE}.j2").render(
        design=design,
        integers=constants.integers(design)
        | {"QUEUE_ADDRESS_W": constants.queue_address_bits(design)},
        tables=constants.tables(design),
    )
    texts = {DESIGN_PACKAGE: package} | {p.name: p.read_text("utf-8") for p in block_sources()}
    rom = design.datapath.root.rom(design.family)
    address_bits = len(rom.words).bit_length() - 1
    texts[ROOT_ROM] = _TEMPLATES.get_template(f"{ROOT_ROM}.j2").render(
        address_bits=address_bits,
        bank_bits=min(address_bits, (MAX_VARIABLE_BITS // rom.width).bit_length() - 1),
        rom=rom,
        gains=design.datapath.complex_root,
    )
    texts |= _receiver(design)
    sources, top = list(texts), top_module(design)
    facts = package_facts(design, sources)
    for suffix in SUFFIXES:
        template = _TEMPLATES.get_template(f"{TOP}.{suffix}.j2")
        texts[f"{top}.{suffix}"] = template.render(facts, top=top)
    texts[f"{top}.resolved.toml"] = tomli_w.dumps(design.resolved())
    texts[ECP5_DSP.name] = ECP5_DSP.read_text("utf-8")
    with staged_folder(folder) as stage:
        for name, text in texts.items():
            (stage / name).write_text(text, "utf-8", newline="\n")
    return [Path(folder) / name for name in sources]


def pins_source(design: Design) -> str:
    """The module PINS, which puts the core between registers for place and route."""
    path, template = design.datapath, _TEMPLATES.get_template(f"{PINS}.sv.j2")
    slot = padded_width(path.source.format)
    return template.render(top=top_module(design), path=path, bits=data_bits, slot=slot)


def _receiver(design: Design) -> dict[str, str]:
    """Each block is a stream core of its own, and a top module joins them to the chain."""
    path = design.datapath
    if not path.blocks:
        return {}
    names = dict.fromkeys(name for block in path.blocks for name in block.modules())
    texts = {f"{name}.sv": (HDL / "receiver" / f"{name}.sv").read_text("utf-8") for name in names}
    top = _TEMPLATES.get_template(f"{RECEIVER}.sv.j2")
    return texts | {f"{RECEIVER}.sv": top.render(design=design, path=path, bits=data_bits)}
