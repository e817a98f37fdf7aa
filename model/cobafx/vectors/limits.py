"""Sets too large or too slow to make, which are refused before the work begins."""

import shutil
from pathlib import Path

from cobafx.arithmetic.quantize import INT64_SAFE_BITS
from cobafx.design.design import Design
from cobafx.errors import InputError, warn
from cobafx.vectors.manifest import word_files
from cobafx.vectors.target import Target

LARGE_BYTES, MAX_BYTES = 1 << 29, 32 << 30
MAX_PAIR_BYTES = 4 << 30  # that are written unless asked for, which is enough for 127 lanes
MAX_PAIRWISE_LANES = 256  # where each pair's product is worked out alone


def check_lanes(design: Design) -> None:
    if design.das or design.lanes <= MAX_PAIRWISE_LANES:
        return
    bits = design.datapath.sum.exact.bits
    if design.pairwise:
        cause, fix = "a product or coarray format", "leave those formats out"
    elif bits > INT64_SAFE_BITS:
        cause = f"an exact sum of over {INT64_SAFE_BITS} bits (this has {bits})"
        fix = "narrow formats.root or formats.weight"
    else:
        return
    raise InputError(
        f"with {cause}, vectors are made for at most {MAX_PAIRWISE_LANES} lanes, and the design "
        f"has {design.lanes:,}; use fewer, or {fix}"
    )


def chosen_pair_files(target: Target, samples: int, asked: bool | None) -> bool:
    """Whether a set of `samples` or more gets its per-pair files. A large set is announced."""
    if not isinstance(asked, bool | None):
        raise InputError(f"pair_files must be True, False or None; got {asked!r}")
    small, whole = (_size(target, samples, pairs) for pairs in (False, True))
    path = target.design.datapath
    is_wide = max(path.product.codes.bits, path.coarray.exact.bits) > INT64_SAFE_BITS
    if is_wide and whole - small > MAX_BYTES:
        raise InputError(
            f"the set needs {_gib(whole - small)} of products, and where they or their sums have "
            f"over {INT64_SAFE_BITS} bits the limit is {MAX_BYTES >> 30} GiB, written or not; "
            "narrow formats.product, or use fewer lanes"
        )
    if asked is None and whole - small > MAX_PAIR_BYTES:
        warn(
            f"the products of each pair would take at least {_gib(whole - small)}, and are left "
            f"out of the set, which then takes at least {_gib(small)}; --pair-files keeps them"
        )
        return False
    if LARGE_BYTES < (size := small if asked is False else whole) <= MAX_BYTES:
        less = f"; with --no-pair-files, {_gib(small)}" * (small < size)
        warn(f"the vector set will take at least {_gib(size)}{less}")
    return asked is not False


def is_small(target: Target, samples: int) -> bool:
    """Whether a set needs no announcing, even with its per-pair files."""
    return _size(target, samples, True) <= LARGE_BYTES


def _size(target: Target, samples: int, pairs: bool) -> int:
    files = word_files(target.whole, target.stage, pairs).values()
    return samples * sum(file.sample_bytes for file in files)


def _gib(size: int) -> str:
    return f"{size / (1 << 30):,.2f} GiB"


def check_size(target: Target, samples: int, pairs: bool, folder: Path | None = None) -> None:
    """That a set of `samples` or more is within the limit, and has room in `folder`."""
    size = _size(target, samples, pairs)
    needs = f"the vector set would take at least {_gib(size)}"
    fix = "take fewer lines, lower --exhaustive-bits, or give --no-pair-files"
    if size > MAX_BYTES:
        raise InputError(f"{needs}, and the limit is {MAX_BYTES >> 30} GiB; {fix}")
    if folder:
        disk = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists()))
        if disk.total and size > disk.free:  # some network file systems report no size
            raise InputError(f"{needs}, and {folder} has {_gib(disk.free)} free; make room, {fix}")
