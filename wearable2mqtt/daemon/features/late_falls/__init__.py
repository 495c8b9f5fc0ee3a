"""Falls that the pipeline alone would miss: their samples came late, or a restart cut in."""
