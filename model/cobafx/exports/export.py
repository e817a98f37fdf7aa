"""Writing a vector set in other tools' formats, a subfolder for each."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from cobafx.errors import InputError
from cobafx.exports import arrays, benches, constants, text
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.progress import progress
from cobafx.support.text import nearest
from cobafx.vectors.exported import drop_other_exports, record_exports
from cobafx.vectors.vectorset import VectorSet, checked_vectors

FORMATS: dict[str, Callable[[VectorSet, Path], None]] = {
    "readmemh": text.write_readmemh,
    "coe": text.write_memory_coe,
    "fir-coe": text.write_fir_coe,
    "mif": text.write_mif,
    "rom": text.write_beat_roms,
    "textio": text.write_textio,
    "csv": text.write_csv,
    "npz": arrays.write_npz,
    "mat": arrays.write_mat,
    "c": constants.write_header,
    "sv-package": partial(constants.write_package, suffix="sv"),
    "vhdl-package": partial(constants.write_package, suffix="vhd"),
    "sv-bench": partial(benches.write_bench, suffix="sv"),
    "vhdl-bench": partial(benches.write_bench, suffix="vhd"),
}
_CHAIN_ONLY, _WHOLE_CORES = ("sv-bench", "vhdl-bench"), ("chain", "receiver")


def export_vectors(
    vectors: VectorSet | StrPath, folder: StrPath, *, formats: str | Iterable[str] = "all"
) -> list[Path]:
    """Write a vector set in other tools' formats.

    Parameters
    ----------
    vectors : VectorSet or path
        The set.
    folder : path
        Gets a subfolder for each format.
    formats : str or iterable of str
        Names such as ``"coe"`` and ``"sv-bench"``, or ``"all"``.

    Returns
    -------
    list of pathlib.Path
        The files written.

    Examples
    --------
    >>> [path.name for path in cobafx.export_vectors("golden", "tools", formats="fir-coe")]
    ['taps.coe']
    """
    folder, vectors = Path(folder), checked_vectors(vectors)
    names = chosen_formats(formats, vectors.stage)
    for name in names:
        if (folder / name).resolve() == vectors.folder.resolve():
            raise InputError(
                f"the {name} export would land on the set itself; choose another folder"
            )
    written: list[Path] = []
    with staged_folder(folder, then=lambda: drop_other_exports(folder, written)) as stage:
        for name in progress("exports", names, unit="format"):
            (stage / name).mkdir()
            FORMATS[name](vectors, stage / name)
        drafts = sorted(stage.glob("*/*"))
        record_exports(vectors.folder, folder, stage, drafts)
        written += [folder / path.relative_to(stage) for path in drafts]
    return written


def chosen_formats(formats: str | Iterable[str], stage: str = "chain") -> list[str]:
    """From names, or one text of names and commas, for a set of that `stage`."""
    listed = formats.split(",") if isinstance(formats, str) else formats
    if not isinstance(listed, Iterable) or not (names := [str(n).strip().lower() for n in listed]):
        raise InputError(f"name the formats to export: all, or some of {', '.join(FORMATS)}")
    for name in names:
        if name not in (*FORMATS, "all"):
            raise InputError(f"unknown export format {name!r}; {nearest(name, (*FORMATS, 'all'))}")
        if name in _CHAIN_ONLY and stage not in _WHOLE_CORES:
            raise InputError(
                f"{name} drives a whole core, and the set is for the {stage} alone; leave it out"
            )
    fitting = [name for name in FORMATS if stage in _WHOLE_CORES or name not in _CHAIN_ONLY]
    return [name for name in fitting if name in names or "all" in names]
