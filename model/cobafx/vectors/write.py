"""Running the model over lines of input, and storing what every stage gives."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from itertools import chain, groupby, takewhile
from pathlib import Path
from typing import Literal

from cobafx.acquisition.frontend.fixed import FixedFrontEnd, front_end
from cobafx.acquisition.frontend.frontend import FrontEnd, spread_lines
from cobafx.acquisition.scans.scan import ScanLike
from cobafx.chain.fixed import FixedChain
from cobafx.chain.receiver import run_block
from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError
from cobafx.stages.datapath import EXTRA_KEYS
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.progress import progress
from cobafx.support.settings import is_integer
from cobafx.vectors import manifest
from cobafx.vectors.answers import answers
from cobafx.vectors.compact import compact_lines
from cobafx.vectors.draws import Line
from cobafx.vectors.exported import dropping_stale_exports
from cobafx.vectors.limits import check_lanes, check_size, chosen_pair_files, is_small
from cobafx.vectors.manifest import Group
from cobafx.vectors.stimulus import EXHAUSTIVE_BITS, default_lines, directed_lines, fewest_samples
from cobafx.vectors.target import WHOLE, Target
from cobafx.vectors.vectorset import VectorSet, read_manifest

SCAN_LABEL = "scan line "
SCAN_SAMPLES = 50_000
BLOCK_WORDS = 1 << 20


def write_vectors(
    design: DesignLike,
    folder: StrPath,
    *,
    scan: ScanLike | None = None,
    lines: int | Literal["all"] | None = None,
    seed: int = 0,
    exhaustive_bits: int = EXHAUSTIVE_BITS,
    stage: str = WHOLE,
    max_samples: int | None = None,
    pair_files: bool | None = None,
) -> VectorSet:
    """Write a vector set: the default stimulus and any echoes, with every stage's answer.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    folder : path
        Where to write. A set that is there already is replaced.
    scan : Scan or path, optional
        Echoes to put after the default stimulus.
    lines : int or "all", optional
        How many evenly spread lines of the scan to take. By default they hold 50,000 samples.
    seed : int
        Of the default stimulus.
    exhaustive_bits : int
        The widest input whose every code goes to every lane. I and Q count together.
    stage : str
        By default the set is for the whole core. With ``"root"``, ``"sum"``, ``"filter"``,
        ``"chain"``, ``"delay"`` or ``"envelope"``, it is for a core that is only that.
    max_samples : int, optional
        Write no more than this, choosing the samples that catch the most faults.
    pair_files : bool, optional
        Whether to write the product of each pair, where the design rounds those. By default they
        are written unless they would take over 4 GiB.

    Returns
    -------
    VectorSet
        The set that was written.

    Examples
    --------
    >>> cobafx.write_vectors("design.toml", "set").labels[0]
    'impulse'
    """
    design = load_design(design)
    target = Target(design, stage)
    if not is_integer(seed) or not 0 <= seed < 1 << 53:
        raise InputError(f"the seed must be a whole number from 0 to 2**53 - 1; got {seed!r}")
    if not is_integer(exhaustive_bits) or not 0 <= exhaustive_bits <= EXHAUSTIVE_BITS:
        raise InputError(
            f"exhaustive bits must be from 0 to {EXHAUSTIVE_BITS}; got {exhaustive_bits!r}"
        )
    check_lanes(target.design)
    samples = fewest_samples(target, exhaustive_bits)
    stimulus: Iterable[Line] = default_lines(target, int(seed), exhaustive_bits)
    if max_samples is not None:
        if not is_integer(max_samples) or max_samples < 1:
            raise InputError(f"max samples must be a whole number from 1 up; got {max_samples!r}")
        if target.blocks:
            raise InputError("max samples is for the chain; give --stage chain, or leave it out")
        if scan is not None:
            raise InputError("max samples chooses among the default stimulus; give no scan with it")
        stimulus = _at_most(target, int(seed), stimulus, int(max_samples))
        samples = min(samples, max_samples)
    if scan is not None:
        front = front_end(design, scan)
        enough = min(front.lines, -(-SCAN_SAMPLES // front.samples))
        chosen = spread_lines(front.lines, enough if lines is None else lines)
        if target.is_steered and not isinstance(front, FixedFrontEnd):
            chosen = []  # which a warning has said
        samples += len(chosen) * front.samples
        echoes = (_echoes(target, front, line) for line in chosen)
        stimulus = chain(stimulus, echoes)
    elif lines is not None:
        raise InputError("lines counts the lines taken from a scan; give a scan, or leave it out")
    pairs = chosen_pair_files(target, samples, pair_files)
    check_size(target, samples, pairs, Path(folder).absolute())
    return write_lines(design, folder, stimulus, {"stimulus": int(seed)}, stage=stage, pairs=pairs)


def write_lines(
    design: Design,
    folder: StrPath,
    lines: Iterable[Line],
    seeds: Mapping[str, int],
    *,
    stage: str = "chain",
    pairs: bool | None = None,
) -> VectorSet:
    """Write a set from any lines for the input port of `stage`.

    Given `pairs`, it holds one line at a time. Otherwise a small set gets its per-pair files.
    """
    folder, target = Path(folder).absolute(), Target(design, stage)
    if pairs is None:
        lines = list(lines)
        pairs = is_small(target, sum(len(line.codes) for line in lines))
    design, stage = target.whole, target.stage
    files = manifest.word_files(design, stage, pairs)
    hashes = {name: hashlib.sha256() for name in files}
    block = max(1, BLOCK_WORDS // max(file.words for file in files.values()))
    written, samples = [], 0
    with staged_folder(folder, then=superseding(target, folder)) as draft, ExitStack() as stack:
        streams = {
            n: stack.enter_context((draft / f.filename).open("wb")) for n, f in files.items()
        }
        for line in progress("vectors", lines):
            check_size(target, samples := samples + len(line.codes), pairs)
            for words in answers(target, files, line, block):
                for name, file in files.items():
                    rows = file.encode(words[name])
                    streams[name].write(rows)
                    hashes[name].update(rows)
            written.append((line.label, len(line.codes)))
        if not written:
            raise InputError("a vector set needs at least one line")
        runs = groupby(written, key=lambda line: line[0])
        groups = tuple(Group(label, tuple(length for _, length in run)) for label, run in runs)
        checksums = {name: digest.hexdigest() for name, digest in hashes.items()}
        text = manifest.to_json(manifest.describe(target, groups, seeds, checksums))
        (draft / manifest.FILENAME).write_bytes(f"{text}\n".encode())
    whole = len(files) == len(manifest.word_files(design, stage))
    return VectorSet(folder, design, groups, dict(seeds), stage, whole)


def superseding(target: Target, folder: Path) -> Callable[[], None]:
    """Call the result once a new set is in `folder`, to remove what is left of the old one."""
    kept = {file.filename for file in manifest.word_files(target.whole, target.stage).values()}
    earlier = _earlier_files(folder)
    if others := sorted(name for name in kept - earlier if (folder / name).is_file()):
        raise InputError(
            f"{folder} holds {', '.join(others)}, which no manifest there lists and a new set "
            "would replace; move them, or choose another folder"
        )
    drop_exports = dropping_stale_exports(folder)

    def clear() -> None:
        with suppress(InputError):
            for filename in earlier - _earlier_files(folder):
                with suppress(OSError):
                    (folder / filename).unlink()
        drop_exports()

    return clear


def _at_most(target: Target, seed: int, lines: Iterable[Line], most: int) -> list[Line]:
    """The directed lines catch all that can be caught. If they fit, what follows them is cut."""
    if sum(len(line.codes) for line in directed_lines(target, seed)) > most:
        return compact_lines(target, seed, most)
    kept = []
    for label, codes, _ in lines:
        kept.append(Line(label, codes[:most]))
        if (most := most - len(codes)) <= 0:
            break
    return kept


def _echoes(target: Target, front: FrontEnd, line: int) -> Line:
    """A line of a scan, as it reaches the target."""
    label, source = f"{SCAN_LABEL}{line}", target.span.source
    if target.is_steered and isinstance(front, FixedFrontEnd):
        return Line(label, *front.adc(line))
    x = front.codes(line)
    if source != "input":
        chain_word = "output" if target.blocks else source
        x = FixedChain(target.whole).trace(x, stages=[chain_word]).codes[chain_word]
        for block in takewhile(lambda b: b not in target.blocks, target.whole.datapath.after_chain):
            x = run_block(block, x)[0]
    return Line(label, target.as_input(x))


def _earlier_files(folder: Path) -> set[str]:
    """The files of a set already in `folder`. Another tool's manifest is left alone."""
    if not (folder / manifest.FILENAME).exists():
        return set()
    try:
        listed = read_manifest(folder).get("files")
    except InputError:
        raise InputError(
            f"{folder / manifest.FILENAME} is not a manifest that this cobafx wrote; "
            "delete it, or choose another folder"
        ) from None
    names = (*EXTRA_KEYS, "last", "flags", "source_last", "steering")
    return {f"{name}.hex" for name in names if isinstance(listed, dict) and name in listed}
