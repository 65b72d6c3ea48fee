"""The problem and its answers: rules, instances, the checker, dynamics and file formats."""
