"""From an .npy file of input codes to an .npz file of every stage."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cobafx.chain.fixed import FixedChain, Trace
from cobafx.chain.golden import FloatChain
from cobafx.chain.inputs import DEFAULT_STAGES, input_codes, sample_shape
from cobafx.chain.limits import check_products
from cobafx.chain.quality import sqnr_db
from cobafx.chain.receiver import Receiver
from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.support import npy
from cobafx.support.output import same_file, staged_file
from cobafx.support.settings import Settings

MAX_WORDS = 1 << 29  # of input, which are all held in memory


def model_file(
    design: Design, source: Path, target: Path, steering: Mapping[str, Sequence[Any]]
) -> dict[str, Any]:
    """`steering` may list an "angle" in degrees and an "origin", for all lines or for each."""
    if steering and not design.datapath.delay:
        raise InputError("only a design with [delay] steers its lines; add that table")
    codes = _read_codes(source)
    if same_file(target, source):
        raise InputError(f"{target} is the input too; give the output another name")
    if codes.size > MAX_WORDS:
        raise InputError(
            f"{source} holds {codes.size:,} words, over the limit of {MAX_WORDS:,}; split it into "
            "files of fewer lines"
        )
    check_products(design, codes.size // (design.lanes * design.parts))
    try:
        if design.datapath.blocks:
            trace = _through_blocks(design, input_codes(design, codes), steering)
        else:
            trace = FixedChain(design).trace(codes)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    golden = FloatChain(design).process(design.values("input", trace.codes.get("input", codes)))
    arrays: dict[str, Any] = trace.codes | {"golden": golden, "flags": trace.flags}
    with staged_file(target) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)
    return {
        "samples": golden.size,
        "sqnr_db": sqnr_db(golden, design.values("output", trace.codes["output"])),
        "overflows": trace.overflows,
        "formats": {name: str(word) for name, word in design.formats.items()},
    }


def _through_blocks(
    design: Design, codes: np.ndarray, steering: Mapping[str, Sequence[Any]]
) -> Trace:
    receiver, path, leading = Receiver(design), design.datapath, sample_shape(design, codes)[:-1]
    if not (places := list(np.ndindex(leading))):
        raise InputError("there are no lines; give one or more")
    table, columns = Settings(dict(steering), ("angle", "origin")), []
    for key, unit in (("angle", ""), ("origin", "m")):
        values = table.numbers(key, unit) if key in table else [0.0]
        if len(values) not in (1, len(places)):
            raise InputError(
                f"{len(values)} values of {key} do not suit {len(places)} lines; give one, or "
                "one for each line"
            )
        columns.append(np.broadcast_to(values, len(places)))
    stages = [*["input"] * bool(path.delay), *DEFAULT_STAGES, *(b.name for b in path.after_chain)]
    traces = [
        receiver.trace(
            codes[place], receiver.steering(angle, origin) if path.delay else None, stages=stages
        )
        for place, angle, origin in zip(places, *columns, strict=True)
    ]

    def stacked(lines: list[np.ndarray]) -> np.ndarray:
        return np.stack(lines).reshape(*leading, *lines[0].shape)

    return Trace(
        {name: stacked([trace.codes[name] for trace in traces]) for name in traces[0].codes},
        stacked([trace.flags for trace in traces]),
        {name: sum(trace.overflows[name] for trace in traces) for name in traces[0].overflows},
    )


def _read_codes(path: Path) -> np.ndarray:
    if not path.is_file():
        raise InputError(f"{path} is not a file; check the path")
    try:
        return npy.load(path)
    except npy.DAMAGE:
        raise InputError(
            f"{path} is not a whole .npy file of numbers; save one integer array of "
            "(line, sample, lane), or for IQ (line, sample, lane, 2), with numpy.save"
        ) from None
