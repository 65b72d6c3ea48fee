"""Judging heuristics and outside answers against exact ground truth."""
