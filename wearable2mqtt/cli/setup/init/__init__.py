"""`init`: from a few questions to a settings file."""
