"""The whole network at once: how likely each edge is, under a prior learned with it."""
