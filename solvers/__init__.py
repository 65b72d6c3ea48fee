"""`solve`, and the table of methods."""
