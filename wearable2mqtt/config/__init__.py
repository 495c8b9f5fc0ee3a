"""Settings: their models, and loading them from a file."""
