"""The broker connection, and the names of the topics."""
