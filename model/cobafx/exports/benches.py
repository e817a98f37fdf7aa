"""The file-driven benches, each with its package and the vector files that it reads."""

import re
import shutil
from pathlib import Path

from cobafx.arithmetic.formats import padded_width
from cobafx.exports.templates import HDL, render
from cobafx.hardware.constants import longest_wait
from cobafx.hardware.emit import top_module
from cobafx.vectors.vectorset import VectorSet

TOP = "cobafx_bench"
_FOR_STEERING = re.compile(rb"(//|--) With delays: ")  # comments out the port for the steering


def _integers(vectors: VectorSet) -> dict[str, int]:
    design, target, path = vectors.design, vectors.target(), vectors.design.datapath
    values = {"LANES": design.lanes, "PARTS": design.parts, "OUTPUT_PARTS": path.result.parts}
    values |= {"FOLD": design.fold, "LATENCY": longest_wait(design)}
    for name, word in (("INPUT", path.source.format), ("OUTPUT", path.result.format)):
        values |= {f"{name}_W": word.width, f"{name}_SIGNED": int(word.signed)}
        values[f"{name}_SLOT_W"] = padded_width(word)
    return values | {
        "FLAGS_W": len(path.all_flags),
        "RESAMPLES": int(bool(target.blocks)),
        "STEERED": int(target.is_steered),
        "MOST_RESULTS": int(target.length(1)),
        "SAMPLES": vectors.samples,
        "INPUT_SAMPLES": sum(vectors.lengths_of(path.source.name)),
        "SEED": vectors.seeds.get("stimulus", 0) % (1 << 31),
    }


def write_bench(vectors: VectorSet, folder: Path, suffix: str) -> None:
    render(folder, f"{TOP}_pkg.{suffix}", integers=_integers(vectors))
    bench, target = (HDL / f"{TOP}.{suffix}").read_bytes(), vectors.target()
    bench = bench.replace(b"cobafx_chain", top_module(vectors.design).encode())
    if target.is_steered:
        bench = _FOR_STEERING.sub(b"", bench)
    (folder / f"{TOP}.{suffix}").write_bytes(bench)
    names = dict(zip(target.span, ("input", "output"), strict=True))
    for name in vectors.files.keys() & {*names, "last", "flags", "source_last", "steering"}:
        shutil.copyfile(vectors.folder / f"{name}.hex", folder / f"{names.get(name, name)}.hex")
