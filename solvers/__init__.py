"""Exact back ends, the portfolio, and the table of methods."""
