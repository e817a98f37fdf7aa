"""The beam pattern of a design."""

from cobafx.design.load import DesignLike, load_design
from cobafx.geometry.pattern import BeamPattern


def beam_pattern(
    design: DesignLike,
    *,
    pitch: float = 0.5,
    steer_deg: float = 0.0,
    quantized: bool = False,
    real_rf: bool = False,
) -> BeamPattern:
    """`pitch` is in wavelengths. `quantized` takes the weight codes, not the exact weights."""
    design = load_design(design)
    weights = design.weight_codes if quantized else design.weights
    return BeamPattern(design.array, weights, pitch, steer_deg, real_rf)
