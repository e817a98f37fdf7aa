"""Each candidate's picture of the scan, from its bit-accurate chain."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from cobafx.acquisition.frontend.frontend import FrontEnd
from cobafx.chain.fixed import FixedChain
from cobafx.chain.golden import FloatChain
from cobafx.chain.limits import check_products
from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.imaging.envelope import envelope
from cobafx.imaging.image import SAMPLES_A_PERIOD, oversampling
from cobafx.support.progress import progress
from cobafx.support.threads import in_order

MAX_PIXELS = 1 << 28  # of all pictures together


class Pictures:
    """`front` is that of the full array. An envelope keeps a few samples for each period."""

    def __init__(self, full: Design, front: FrontEnd) -> None:
        self._front, self._factor = front, oversampling(full)
        rate, samples = self._factor * full.fs, self._factor * front.samples
        self._kept = slice(0, samples, max(int(rate / (SAMPLES_A_PERIOD * full.f0)), 1))
        self._pixels = front.lines * len(range(samples)[self._kept])
        self.check_size(1)
        self.x, self.z = front.places(np.arange(samples)[self._kept] / rate)

    def check_size(self, count: int) -> None:
        if count * self._pixels > MAX_PIXELS:
            raise InputError(
                f"the study's pictures would hold {count * self._pixels:,} pixels, over the limit "
                f"of {MAX_PIXELS:,}; choose some lines of the scan, with lines = [first, last]"
            )

    def form(self, fixed: Sequence[Design], golden: Sequence[Design]) -> np.ndarray:
        """Envelopes as (design, line, sample): first of the `fixed` chains, then of the float."""
        front, designs = self._front, [*fixed, *golden]
        self.check_size(len(designs))
        for design in fixed:
            check_products(design, front.lines * front.samples)
        chains: list[FixedChain | FloatChain] = [*map(FixedChain, fixed), *map(FloatChain, golden)]
        history = max(design.datapath.history for design in designs)

        def formed(line: int) -> list[np.ndarray]:
            codes = front.codes(line)
            codes = np.pad(codes, [(0, history)] + [(0, 0)] * (codes.ndim - 1))
            return [self._envelope(chain, codes) for chain in chains]

        pictures = np.empty((len(designs), *self.x.shape), np.float32)
        with closing(in_order(formed, range(front.lines))) as lines:
            for line, rows in enumerate(progress("imaging", lines, front.lines)):
                pictures[:, line] = rows
        return pictures

    def _envelope(self, chain: FixedChain | FloatChain, codes: np.ndarray) -> np.ndarray:
        design = chain.design
        own = codes[: self._front.samples + design.datapath.history].take(design.array.channels, 1)
        if isinstance(chain, FixedChain):
            output = design.values("output", chain.process(own))
        else:
            output = chain.process(design.values("input", own))
        return envelope(output, design.filter.delay, self._factor)[self._kept]
