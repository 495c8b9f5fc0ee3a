"""Caregiver alerts: noticing them, keeping them, and getting them to someone."""
