"""Heart sensing by light and by vibration, and the switch between the two."""
