"""The default lines of a block or of the whole receiver."""

from collections.abc import Iterator
from functools import lru_cache

from cobafx.stages.receiver.block import Block
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.receiver.delay import DelayPlan
from cobafx.vectors.receiver.envelope import EnvelopePlan
from cobafx.vectors.receiver.plans import Plan
from cobafx.vectors.target import Target

_PLANS: dict[str, type[Plan]] = {"delay": DelayPlan, "envelope": EnvelopePlan}


@lru_cache(maxsize=4)
def plan_of(block: Block) -> Plan:
    return _PLANS.get(block.block, Plan)(block)


def block_lines(target: Target, seed: int) -> Iterator[Line]:
    """For a target that begins with a block. Only that one's input can be chosen at will."""
    first = target.blocks[0]
    return plan_of(first).lines(Draws(target.whole, seed, first.before))
