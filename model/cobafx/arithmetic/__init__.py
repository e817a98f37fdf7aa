"""Fixed-point formats, rounding and the exact signed root."""
