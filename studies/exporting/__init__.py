"""Exports of one instance or of a whole set, and packages for competitions."""
