"""What outside solvers print for an exported instance."""
