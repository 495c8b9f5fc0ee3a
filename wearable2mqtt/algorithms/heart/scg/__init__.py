"""Seismocardiography: the heartbeat as an accelerometer feels it."""
