"""Benchmark instances, and what is known about each."""
