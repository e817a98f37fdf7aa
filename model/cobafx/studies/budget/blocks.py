"""The errors of the blocks around the chain, which are measured and not predicted.

As in the ledger, the steps are switched on one after another, so the errors add up to the whole.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from cobafx.acquisition.frontend.fixed import FixedFrontEnd
from cobafx.arithmetic.formats import as_complex
from cobafx.arithmetic.power import decibels, energy
from cobafx.chain.fixed import FixedChain
from cobafx.chain.golden import FloatChain
from cobafx.chain.inputs import flushed
from cobafx.chain.receiver import run_block
from cobafx.stages.receiver.block import Wires
from cobafx.studies.workload import Workload


def delay_rows(workload: Workload) -> list[dict[str, Any]]:
    """Levels are in dB over the output of the float front end and chain."""
    design = workload.design
    if not isinstance(front := workload.front(design), FixedFrontEnd):
        return []
    keys, chain, fixed = design.resolved()["delay"], FloatChain(design), FixedChain(design)
    sizes = {key: str(keys[key]) for key in ("taps", "phases")}
    sizes |= {"adc": str(design.formats["adc"]), "coefficients": f"{keys['coefficient_bits']} bits"}
    sizes |= {"input": str(design.formats["input"]), "chain": "", "all": ""}
    signal, errors = 0.0, np.zeros(len(sizes))
    for line in workload.lines:
        ideal, codes = workload.ideal(design, line), workload.codes(design, line)
        outputs = [
            ideal,
            *(chain.process(flushed(design, x)) for x in _steps(workload, front, line)),
        ]
        outputs.append(chain.process(design.values("input", codes)))
        outputs.append(design.values("output", fixed.process(codes)))
        errors += [energy(b - a) for a, b in (*pairwise(outputs), (ideal, outputs[-1]))]
        signal += energy(ideal)
    return [
        {"point": name, "format": size, "measured_db": decibels(error, signal)}
        for (name, size), error in zip(sizes.items(), errors.tolist(), strict=True)
    ]


def pixel_rows(workload: Workload) -> list[dict[str, Any]]:
    """In grey levels, against unrounded pixels of the same filter output, and of floats alone."""
    design, rows = workload.design, []
    samples = workload.front(design).samples
    for block in design.datapath.after_chain[:1]:
        fixed = FixedChain(design)
        errors: dict[str, list[np.ndarray]] = {block.name: [], "all": []}
        for line in workload.lines:
            output = fixed.process(workload.codes(design, line))[:samples]
            pixels = design.values(
                block.name, run_block(block, output)[0].reshape(-1, *block.shape)
            )
            floats = design.values("output", output), workload.ideal(design, line)[:samples]
            for found, values in zip(errors.values(), floats, strict=True):
                found.append(
                    abs(pixels - block.golden_line(values[:, None]).ravel()) / block.format.lsb
                )
        for name, found in errors.items():
            sizes, word = np.concatenate(found), design.formats.get(name, "")
            figures = {"rms_levels": np.sqrt(np.mean(sizes**2)), "worst_levels": sizes.max()}
            rows.append(
                {"point": name, "format": str(word)} | {k: float(v) for k, v in figures.items()}
            )
    return rows


def _steps(workload: Workload, front: FixedFrontEnd, line: int) -> Iterator[np.ndarray]:
    """The delayed lanes with few taps, then with phase steps, ADC codes and rounded taps too."""
    design, delay = workload.design, workload.design.datapath.delay
    assert delay
    values, (codes, steering) = front.adc_values(line), front.adc(line)
    yield delay.golden_line(values, steering)
    yield delay.golden_line(values, steering, stepped=True)
    yield delay.golden_line(design.values("adc", codes), steering, stepped=True)
    exact = np.ldexp(Wires(delay, codes, steering)["exact"].astype(float), -delay.exact.fraction)
    yield as_complex(exact) if design.iq else exact[..., 0]
