"""Samples in, events out. Nothing here touches a socket, an event loop or a wall clock."""
