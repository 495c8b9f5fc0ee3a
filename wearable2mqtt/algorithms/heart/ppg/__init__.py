"""Photoplethysmography: the heartbeat as an optical sensor sees it."""
