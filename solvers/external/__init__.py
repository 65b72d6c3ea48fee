"""Users' functions and outside programs as methods."""
