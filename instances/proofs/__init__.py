"""Certificates and their checker: all that must be trusted to believe an answer."""
