"""The problem, its answers, and their checkers."""
