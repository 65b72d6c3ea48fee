"""Compiling loops with numba, and caching the machine code."""
