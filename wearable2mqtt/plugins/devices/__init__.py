"""Device plugins: where samples come from."""
