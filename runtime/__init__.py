"""Errors, the clock, and running code. It knows nothing of influencers."""
