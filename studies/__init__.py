"""Work over many instances."""
