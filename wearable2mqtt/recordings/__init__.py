"""Reading, writing and importing recordings."""
