"""Quantization studies: where error comes from, and what word lengths cost."""
