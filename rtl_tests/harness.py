"""One harness for every block. Outputs come back unsigned, and None where a bit is X."""

import json
import random
import tempfile
from pathlib import Path

from cobafx.arithmetic.modes import mode_number
from cobafx.hardware.emit import block_sources
from cobafx.stages.sum import Architecture
from cobafx.verification.simulators.simulators import simulate
from tools import require

TAG_W = 8
READ_THE_DESIGN = ("cobafx_chain.sv", "cobafx_sum.sv")
BLOCKS = [path for path in block_sources() if path.name not in READ_THE_DESIGN]
ARCHITECTURES = {
    Architecture.UNIFORM: {"method": "coba"},
    Architecture.LINEAR: {"method": "das", "array__apodization": "hann"},
    Architecture.ROWS: {"method": "coba", "elements": 4, "array__apodization": [*range(1, 8)]},
    Architecture.HALVES: {"method": "scobar", "elements": 15},
    Architecture.PAIRWISE: {"method": "scoba", "formats__product": "s14"},
    Architecture.LESS_SQUARES: {"method": "dmas"},
}


def replay(block, parameters, clocks, outputs, sources=BLOCKS):
    """What `outputs` hold just before each rising edge, while that clock's inputs are applied."""
    require("icarus")
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder) / "job.json"
        job.write_text(json.dumps([clocks, outputs]))
        simulate(
            sources,
            f"cobafx_{block}",
            "replay",
            simulator="icarus",
            parameters=parameters,
            env={"COBAFX_REPLAY": str(job), "COCOTB_REWRITE_ASSERTION_FILES": ""},
        )
        return json.loads(job.with_suffix(".seen").read_text())


def piped(block, parameters, clocks, outputs, latency):
    """The outputs of a plain pipeline, one for each of `clocks`."""
    return replay(block, parameters, clocks + [{}] * latency, outputs)[latency:]


def strobed(block, parameters, samples, outputs, fold, sources=BLOCKS):
    """The outputs of a block with valid strobes, one for each sample.

    Samples come at full rate or with gaps, with noise on the inputs in between. Each must come
    out once, with its own tag, at one fixed latency.
    """
    rng = random.Random(1)

    def noise():
        return {"rst": 0, "in_valid": 0} | {port: rng.getrandbits(999) for port in samples[0]}

    clocks, starts = [noise() | {"rst": 1}], []
    for tag, sample in enumerate(samples):
        starts.append(len(clocks))
        clocks.append({"rst": 0, "in_valid": 1, "in_tag": tag, **sample})
        clocks += [noise() | {"in_tag": -1} for _ in range(fold - 1 + rng.choice([0, 0, 0, 1, 5]))]
    clocks += [noise() for _ in range(150)]
    ports = [*outputs, "out_valid", "out_tag"]
    seen = replay(block, parameters | {"TAG_W": TAG_W}, clocks, ports, sources)
    ends = [t for t in range(1, len(seen)) if seen[t]["out_valid"] != 0]
    assert [seen[t]["out_tag"] for t in ends] == [k % (1 << TAG_W) for k in range(len(samples))]
    assert len({end - start for start, end in zip(starts, ends, strict=True)}) == 1
    return [seen[t] for t in ends]


def pack(words, width):
    return sum(int(word) % (1 << width) << k * width for k, word in enumerate(words))


def table(words, width):
    """`words` as a Verilog literal, for a flat vector parameter."""
    return f"{len(words) * width}'h{pack(words, width):x}"


def signed(value, width):
    return value - (value >> width - 1 << width)


def unpack(value, count, width):
    return [signed(value >> k * width & (1 << width) - 1, width) for k in range(count)]


def words(count, width, samples=60, seed=0):
    """Rows of signed words: all lowest, all highest, then extremes and noise mixed."""
    rng, low, high = random.Random(seed), -(1 << width - 1), (1 << width - 1) - 1
    mixed = [
        [rng.choice([low, high, *(rng.randint(low, high) for _ in range(4))]) for _ in range(count)]
        for _ in range(samples)
    ]
    return [[low] * count, [high] * count, *mixed]


def quantizer_parameters(quantizer):
    unsigned = int(not quantizer.format.signed)
    return {
        "OUT_W": quantizer.format.width + unsigned,
        "UNSIGNED": unsigned,
        "ROUNDING": mode_number(quantizer.rounding),
        "OVERFLOW": mode_number(quantizer.overflow),
    }
