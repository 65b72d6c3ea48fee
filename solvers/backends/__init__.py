"""Solver libraries as methods, their models, and exports for outside solvers."""
