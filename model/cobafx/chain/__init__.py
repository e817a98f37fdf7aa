"""The five steps, in float64 and bit-accurate fixed point."""
