"""The broker connection, and what is published over it."""
