"""The usual mistakes, each as a model of the core that makes it."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from cobafx.arithmetic.modes import Overflow, Rounding
from cobafx.arithmetic.quantize import Quantizer
from cobafx.design.design import Design, design_from_table
from cobafx.diagnosis.causes import iq_mixups
from cobafx.diagnosis.causes.roots import other_roots
from cobafx.diagnosis.causes.suspect import Edit, Suspect
from cobafx.errors import CobafxWarning, InputError
from cobafx.geometry.array import make_array
from cobafx.stages.equations import coarray_sums
from cobafx.vectors.faults.kinds import CONSTANTS
from cobafx.vectors.target import Target

MAX_DELAY = 3  # samples by which a whole line may be late


@lru_cache(maxsize=4)
def suspects(core: Target, vectors: Target) -> tuple[Suspect, ...]:
    """The usual mistakes of the `core`, the simplest first, as models for a set made for
    `vectors`."""
    return tuple(replace(s, design=vectors.alone(s.design)) for s in _suspects(core))


@lru_cache(maxsize=4)
def gains(core: Target, vectors: Target) -> tuple[Suspect, ...]:
    """Likewise for each larger gain that is a power of two."""
    design, stages = core.whole, list(core.stages)
    width = design.formats[core.span.result].width
    steps = [sign * step for step in range(2, width) for sign in (1, -1)]
    made = [*_designed(design, _scales(design, stages, steps)), *_shifted_bits(core, steps)]
    return tuple(replace(suspect, design=vectors.alone(suspect.design)) for suspect in made)


def _designed(design: Design, changed: Iterable[Suspect]) -> Iterator[Suspect]:
    """Each with the design that its changes make, where there is one and it is new."""
    table = design.resolved()
    tried: list[Mapping[str, Any]] = [{}]
    for suspect in changed:
        if suspect.changes not in tried:
            tried.append(suspect.changes)
            if variant := _variant(table, suspect.changes):
                yield replace(suspect, design=variant)


def _suspects(core: Target) -> Iterator[Suspect]:
    design, span, stages = core.whole, core.span, list(core.stages)
    changed = (*_modes(design, stages), *_scales(design, stages, (1, -1)), *_taps(design, stages))
    yield from _designed(design, changed)
    yield from _shifted_bits(core, (1, -1))
    if "sum" in stages and not design.das:
        yield from _miscounted_pairs(design)
    if design.datapath[span.source].index:
        text = "the lanes are in reverse order (lane 0 belongs in the low bits)"
        yield Suspect("reversed_lanes", text, design, edits={"input": lambda x, _: x[:, ::-1]})
    if remembering := [design.datapath[s].block for s in stages if design.datapath[s].history]:
        text = f"the {' or the '.join(remembering)} is not cleared between lines"
        yield Suspect("uncleared_filter", text, design, uncleared=True)
    if design.iq:
        yield from iq_mixups.wiring(design, span, stages)
        if "sum" in stages and not design.das:
            yield from iq_mixups.products(design)
        if "root" in stages:
            yield from (
                s for s in other_roots(design) if "product" not in s.steps or "sum" in stages
            )


def _miscounted_pairs(design: Design) -> Iterator[Suspect]:
    array, positions = design.array, design.array.pairs()[2]

    def step(products: np.ndarray) -> np.ndarray:
        exact = coarray_sums(products, positions, np.full_like(positions, 1 + array.dmas))
        return design.datapath.coarray.quantize(exact)[0]

    name, text = "undoubled_pairs", "pairs of two different lanes are counted once, not twice"
    if array.dmas:
        name, text = "doubled_pairs", "each pair is counted twice, not once"
    yield Suspect(name, text, design, steps={"coarray": step})
    if array.dmas and design.equal_weights and not design.pairwise:
        weight = design.datapath.weight.format
        halves = replace(weight, fraction=weight.fraction + 1)
        every = make_array("custom", array.elements, positions=array.positions)
        wanted = dict(zip(every.coarray, every.intrinsic, strict=True))
        half = design.weight_codes[0] * halves.lsb
        span = range(every.coarray[0], every.coarray[-1] + 1)
        layout = {"method": "custom", "elements": array.elements, "positions": array.positions}
        layout["apodization"] = [half * wanted.get(n, 0) for n in span]
        changes = {"array": layout, "formats.weight": str(halves)}
        text = "the squares of the roots are not taken off the square of their sum"
        yield from _designed(design, [Suspect("squares_left_in", text, design, changes)])


def _variant(table: Mapping[str, Any], changes: Mapping[str, Any]) -> Design | None:
    """None where no such design exists, as when a weight that is rounded up overflows."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CobafxWarning)
        try:
            return design_from_table(table, changes)
        except InputError:
            return None


def _modes(design: Design, stages: list[str]) -> Iterator[Suspect]:
    constants = [CONSTANTS[name] for name in stages if name in CONSTANTS]
    stages = [name for name in stages if design.datapath[name].rounds]
    quantizers = design.datapath.quantizers

    def changed(names: list[str], **modes: str) -> dict[str, str]:
        return {
            f"formats.{name}.{key}": str(mode)
            for name in names
            for key, mode in modes.items()
            if getattr(quantizers[name], key) != mode
        }

    kinds: dict[str, list[str]] = {"rounding": list(Rounding), "overflow": list(Overflow)}
    for key, modes in kinds.items():
        for name in stages + (constants if key == "rounding" else []):
            where = f"of the {name}s" if name in constants else f"at the {name}"
            for mode in modes:
                text = f"{key} {where} is {mode}, not {getattr(quantizers[name], key)}"
                yield Suspect(f"{key}:{name}:{mode}", text, design, changed([name], **{key: mode}))
    for key, modes in kinds.items():
        for mode in modes:
            text = f"{key} is {mode} at every stage"
            yield Suspect(f"{key}:all:{mode}", text, design, changed(stages, **{key: mode}))
    for mode in Rounding:
        text = f"rounding is {mode} at every stage and for the constants too"
        changes = changed(stages + constants, rounding=mode)
        yield Suspect(f"rounding:everything:{mode}", text, design, changes, compound=True)
    # Plain bit selection, and the defaults of HLS's and MATLAB's types.
    for mode in (Rounding.FLOOR, Rounding.TIES_TO_POSITIVE):
        for name, names in ({name: [name] for name in stages} | {"all": stages}).items():
            where = "every stage" if name == "all" else f"the {name}"
            text = f"rounding is {mode} and overflow is wrap at {where}"
            changes = changed(names, rounding=mode, overflow=Overflow.WRAP)
            yield Suspect(f"modes:{name}:{mode}:wrap", text, design, changes, compound=True)


def _factor(step: int) -> str:
    return {1: "twice", -1: "half"}.get(
        step, f"{1 << step} times" if step > 0 else f"1/{1 << -step} of"
    )


def _bits(step: int) -> str:
    return "one bit" if abs(step) == 1 else f"{abs(step)} bits"


def _scales(design: Design, stages: list[str], steps: Sequence[int]) -> Iterator[Suspect]:
    """A stage drops too few bits or too many, and the later ones drop what they should."""
    later = list(design.datapath.stages)
    for name in stages:
        for step in steps:
            changes = {}
            for other in later[later.index(name) :]:
                word = design.formats[other]
                moved = 2 * step if name == "root" != other else step
                changes[f"formats.{other}"] = str(replace(word, fraction=word.fraction + moved))
            text = (
                f"the {name} is {_factor(step)} what it should be before it is rounded: "
                f"it drops {_bits(step)} too {'few' if step > 0 else 'many'}"
            )
            key = _factor(step) if abs(step) == 1 else f"2^{step}"
            yield Suspect(f"scale:{name}:{key}", text, design, changes)


def _taps(design: Design, stages: list[str]) -> Iterator[Suspect]:
    if "output" not in stages:
        return
    taps, nulled = list(design.filter.taps), {"dc_null": design.filter.dc_null}
    changes = {"filter": {"coefficients": taps[::-1], **nulled}}
    yield Suspect("reversed_taps", "the taps are in reverse order", design, changes)
    for delay in range(1, MAX_DELAY + 1):
        text = f"every line starts with zeros and is {delay} sample{'s' * (delay > 1)} late"
        changes = {"filter": {"coefficients": [0.0] * delay + taps, **nulled}}
        yield Suspect(f"line_delay:{delay}", text, design, changes)


def _shifted_bits(core: Target, steps: Sequence[int]) -> Iterator[Suspect]:
    design, result = core.whole, core.span.result
    word = design.formats[result]

    def shifted(step: int, overflow: Overflow) -> Edit:
        quantizer = Quantizer(word, Rounding.FLOOR, overflow)
        return lambda codes, _: quantizer.apply(codes, word.fraction - step)[0]

    for step in steps:
        ways = {"right": (Overflow.WRAP, f"shifted right by {_bits(step)}")}
        if step > 0:
            ways = {
                "left": (Overflow.WRAP, f"shifted left by {_bits(step)}"),
                "left_saturated": (
                    Overflow.SATURATE,
                    f"shifted left by {_bits(step)} and saturated",
                ),
            }
        for way, (overflow, how) in ways.items():
            name = f"bits:{result}:{way}" + f":{abs(step)}" * (abs(step) > 1)
            text = f"the {result} is {_factor(step)} what it should be: the finished code is {how}"
            yield Suspect(name, text, design, edits={result: shifted(step, overflow)})
