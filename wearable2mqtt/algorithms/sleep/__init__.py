"""Live sleep scoring and night summaries."""
