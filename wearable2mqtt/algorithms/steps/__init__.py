"""Step counting."""
