"""Nights as they are stored, drawn and exported."""
