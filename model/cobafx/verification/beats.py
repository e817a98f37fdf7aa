"""Codes as the bits of the stream interface."""

import numpy as np

from cobafx.arithmetic.formats import Format
from cobafx.design.datapath import STAGES
from cobafx.design.design import Design

OPTIONAL_PORTS = ("m_axis_tuser",)


def slot_bits(word: Format) -> int:
    return -(-word.width // 8) * 8


def port_widths(design: Design) -> dict[str, int]:
    strobes = [f"{side}_axis_t{name}" for side in "sm" for name in ("valid", "ready", "last")]
    return dict.fromkeys(["clk", "rst", *strobes], 1) | {
        "s_axis_tdata": design.lanes * slot_bits(design.formats["input"]),
        "m_axis_tdata": slot_bits(design.formats["output"]),
        "m_axis_tuser": len(STAGES),
    }


def pack(codes: np.ndarray, word: Format) -> list[int]:
    """One tdata for each sample: lane 0 in the low bits, each word extended to whole bytes."""
    octets = np.ascontiguousarray(codes.astype("<u8")).view(np.uint8).reshape(len(codes), -1, 8)
    return [
        int.from_bytes(beat.tobytes(), "little") for beat in octets[..., : slot_bits(word) // 8]
    ]


def unpack(bits: int, word: Format) -> int:
    """The value of one padded word, padding and all."""
    width = slot_bits(word)
    return bits - (1 << width) if word.signed and bits >> width - 1 else bits
