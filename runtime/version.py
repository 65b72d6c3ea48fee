"""The version of this release. `pyproject.toml` has the same."""

VERSION = "0.4.0"
