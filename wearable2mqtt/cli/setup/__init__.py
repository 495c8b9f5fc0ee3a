"""Setting up, checking and leaving: a package for each command, beside what they share."""
