"""Other people's solvers, their models, and exports for them."""
