"""Motion states, and whether a device is on a body."""
