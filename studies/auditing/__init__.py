"""Judging heuristics and outside answers, and checking stored evidence."""
