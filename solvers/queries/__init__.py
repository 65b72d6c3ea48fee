"""Exact questions about all the feasible sets of one instance."""
