"""Rules: from events to actions."""
