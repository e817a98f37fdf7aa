"""The report of the main job."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from cobafx.design.design import Design
from cobafx.imaging.image import Image, oversampling
from cobafx.reports.arrays import array_figure
from cobafx.reports.page import write_page
from cobafx.reports.pictures import image_figure, pixel_figure
from cobafx.stages.receiver.block import Block
from cobafx.support.output import StrPath
from cobafx.vectors.faults.grading import FaultOutcome, count
from cobafx.vectors.faults.kinds import KINDS
from cobafx.vectors.verdict import Verdict, describe_reach

_OF_BLOCKS = "Another fault of the delays or the envelope"


def write_run_report(
    path: StrPath,
    design: Design,
    image: Image,
    verdict: Verdict,
    scan_name: str,
    pixels: Mapping[int, np.ndarray] = MappingProxyType({}),
) -> None:
    """`pixels` are those that the simulated core gave, by line."""
    write_page(
        path,
        "run.html",
        design=design,
        image=image,
        samples=image.fixed.shape[1] // oversampling(design),
        verdict=verdict,
        reach=describe_reach(verdict.reach),
        kinds=_by_kind(verdict.faults),
        scan_name=scan_name,
        words=_words(design),
        pictures=image_figure(image),
        pixel_pictures=None if image.pixels is None else pixel_figure(design, image, pixels),
        simulated_lines=len(pixels),
        layout=array_figure(design),
    )


def _by_kind(faults: tuple[FaultOutcome, ...]) -> dict[str, dict[str, int]]:
    titles = [KINDS.get(fault.kind, _OF_BLOCKS) for fault in faults]
    rows = {
        title: [fault for fault, own in zip(faults, titles, strict=True) if own == title]
        for title in (*KINDS.values(), _OF_BLOCKS)
    }
    return {title: count(own) for title, own in rows.items() if own} | {"All": count(faults)}


def _words(design: Design) -> list[dict[str, Any]]:
    """One row for each stored word, in the order in which data meets them."""
    path = design.datapath
    delay = {"input": path.delay} if path.delay else {}
    stages = delay | path.stages | {block.name: block for block in path.after_chain}
    quantizers = {path.source.name: None, **dict.fromkeys(delay), **path.quantizers}
    quantizers |= {name: stage.quantizer for name, stage in stages.items()}
    rows = []
    for name, quantizer in quantizers.items():
        word, stage = design.formats[name], stages.get(name)
        rows.append(
            {
                "name": name,
                "format": word,
                "low": (quantizer.low if quantizer else word.min_code) * word.lsb,
                "high": word.max_code * word.lsb,
                "quantizer": quantizer,
                "stage": stage,
                "flag": stage.block if isinstance(stage, Block) else name,
            }
        )
    return rows
