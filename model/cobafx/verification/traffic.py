"""When the source idles and when the sink pushes back."""

import random
from collections.abc import Iterator
from itertools import chain, cycle, product, repeat

PATTERNS = ("never", "random", "alternate", "bursts")
LONGEST_SPELL = 48  # input beats under one pair of patterns
LONGEST_FILL = 4096  # clocks


class Traffic:
    """Every idle pattern is crossed with every back-pressure pattern, with full rate in between.

    Each round ends by holding the output until the core stops taking input, which fills
    whatever queue it has.
    """

    def __init__(self, seed: int, samples: int, fold: int, latency: int = 0) -> None:
        self._random, self._fold = random.Random(seed), fold
        self._full_after = 2 * fold + 16 + latency  # by when all in flight have reached the queue
        crossed = [*list(product(PATTERNS, repeat=2))[1:], ("never", "fill")]
        spells = [spell for pair in crossed for spell in (("never", "never"), pair)]
        self._spells = cycle(spells)
        self._spell_beats = max(1, min(LONGEST_SPELL, samples // (4 * len(spells))))
        self._idle = self._stall = self._pauses("never")
        self._spell_end = self._fill_left = self._refused = self._taken = 0

    def step(self, taken: int) -> tuple[bool, bool]:
        """Whether to idle and whether to stall in the next clock, `taken` input beats in."""
        self._refused = self._refused + 1 if taken == self._taken else 0
        self._taken = taken
        if self._fill_left:
            self._fill_left = 0 if self._refused > self._full_after else self._fill_left - 1
            self._spell_end = taken + self._spell_beats
            return False, True
        if taken >= self._spell_end:
            idle, stall = next(self._spells)
            self._idle, self._stall = self._pauses(idle), self._pauses(stall)
            self._fill_left = LONGEST_FILL if stall == "fill" else 0
            self._spell_end = taken + self._spell_beats
        return next(self._idle), next(self._stall)

    def _pauses(self, pattern: str) -> Iterator[bool]:
        draw = self._random.random  # the one method whose stream Python keeps stable
        match pattern:
            case "random":
                return (draw() < 0.4 for _ in repeat(None))
            case "alternate":
                return cycle((True, False))
            case "bursts":
                longest = 8 + 2 * self._fold
                runs = (repeat(pause, 1 + int(draw() * longest)) for pause in cycle((True, False)))
                return chain.from_iterable(runs)
        return repeat(False)
