"""Running code: processes, limits, clusters and compilation. It knows nothing of influencers."""
