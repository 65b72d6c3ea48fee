"""The `whosways` command: argument parsing and printing."""
