"""Working out what a file holds, whichever program wrote it."""
