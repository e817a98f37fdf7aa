"""Results appear whole or not at all, and never cost a folder its other files."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cobafx.errors import InputError

StrPath = str | os.PathLike[str]


@contextmanager
def staged_folder(folder: StrPath) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` once the block has succeeded."""
    target = Path(folder)
    created = [path for path in (target, *target.parents) if not path.exists()]
    stage = None
    try:
        target.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".cobafx-", dir=target))
        yield stage
        _publish(stage, target)
    except OSError as error:
        raise InputError(
            f"cannot write to {target}: {error.strerror or error}; "
            "choose another output folder or make room"
        ) from error
    finally:
        if stage:
            shutil.rmtree(stage, ignore_errors=True)
        for path in created:
            with suppress(OSError):  # it holds the results
                path.rmdir()


@contextmanager
def staged_file(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` once the block has succeeded."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder; give a file name")
    with staged_folder(target.parent) as stage:
        yield stage / target.name


def _publish(stage: Path, target: Path) -> None:
    moves = [(path, target / path.relative_to(stage)) for path in sorted(stage.rglob("*"))]
    for source, destination in moves:
        if destination.exists() and destination.is_dir() != source.is_dir():
            raise InputError(f"{destination} is in the way; move it or choose another folder")
    for source, destination in moves:
        if source.is_dir():
            destination.mkdir(exist_ok=True)
        else:
            source.replace(destination)


def cache_folder(name: str) -> Path:
    """A folder under COBAFX_CACHE, or else the user's cache; anything in it may be deleted."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(os.environ.get("COBAFX_CACHE") or user_cache / "cobafx").absolute() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot create the cache {folder}: {error.strerror}; "
            "set COBAFX_CACHE to a folder you can write to"
        ) from None
    return folder
