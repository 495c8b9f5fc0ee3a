"""Hearing wearers through satellites."""
