"""Vectors, constants and benches for tools that do not run cocotb."""
