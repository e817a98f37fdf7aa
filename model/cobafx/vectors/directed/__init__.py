"""Inputs constructed to reach the corners of each quantization point."""
