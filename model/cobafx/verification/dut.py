"""The DUT file, which describes a user's own core."""

from pathlib import Path

from cobafx.errors import InputError
from cobafx.support.output import StrPath
from cobafx.support.settings import Settings
from cobafx.support.text import read_toml
from cobafx.verification.core import Core

VERSION = 1


def load_dut(path: StrPath) -> Core:
    path = Path(path)
    if path.suffix.lower() in (".v", ".sv"):
        raise InputError(
            f'{path} is a source; give a TOML file with top = "..." and sources = ["{path.name}"]'
        )
    table = read_toml(path, "DUT file")
    try:
        settings = Settings(table, ("version", "top", "sources"))
        settings.version(VERSION)
        folder = path.absolute().parent
        sources = [_source(settings, folder, name) for name in settings.sequence("sources")]
        return Core(settings.text("top").strip(), tuple(dict.fromkeys(sources)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _source(settings: Settings, folder: Path, name: object) -> Path:
    if not isinstance(name, str) or not name.isprintable():
        raise settings.error("sources", f"must be paths with forward slashes; got {name!r}")
    path = folder / name.replace("\\", "/")
    if path.suffix.lower() in (".vhd", ".vhdl"):
        raise settings.error("sources", f"has {name}, but this release simulates only Verilog")
    return path
