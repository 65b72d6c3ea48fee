"""Implicit enumeration: exact searches for few candidates or small sets, without a relaxation."""
