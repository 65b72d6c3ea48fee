"""Checking stored evidence: certificates, false negatives, and whole folders of them."""
