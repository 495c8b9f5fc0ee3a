"""What is published on the broker, and the commands that come from it."""
