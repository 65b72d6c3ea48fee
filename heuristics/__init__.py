"""The paper's algorithms and our incomplete searches."""
