"""Time, tasks and listeners. Nothing here knows of wearers."""
