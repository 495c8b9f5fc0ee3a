"""A scripted wearer, for trying the daemon without hardware. It makes signals, never events."""
