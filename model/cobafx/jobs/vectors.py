"""A vector set with its coverage and exports, which appear together or not at all."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cobafx.design.design import Design
from cobafx.exports.export import export_vectors
from cobafx.support.output import staged_folder
from cobafx.vectors.coverage import Coverage, measure_coverage
from cobafx.vectors.target import WHOLE, Target
from cobafx.vectors.write import superseding, write_vectors


def publish_vectors(
    design: Design, folder: Path, formats: Sequence[str], stage: str = WHOLE, **options: Any
) -> tuple[tuple[int, ...], Coverage]:
    """The samples in each line, and what they cover. `options` are those of `write_vectors`."""
    with staged_folder(folder, then=superseding(Target(design, stage), folder)) as draft:
        vectors = write_vectors(design, draft, stage=stage, **options)
        coverage = measure_coverage(vectors)
        coverage.save(draft)
        if formats:
            export_vectors(vectors, draft, formats=formats)
    return vectors.lengths, coverage
