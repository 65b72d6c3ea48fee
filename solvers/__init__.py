"""`solve`, the table of methods, and the portfolio."""
