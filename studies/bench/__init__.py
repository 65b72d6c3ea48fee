"""Benchmark runs that can be resumed."""
