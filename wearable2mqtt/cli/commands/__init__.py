"""One module for each command, with a `register(app)`. Heavy imports wait until a command runs."""
