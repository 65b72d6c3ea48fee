"""Worker processes, outside programs and clusters, under limits of time and memory."""
