"""Running the daemon for a measurement: as a process with Mosquitto, or on a clock that skips waits."""
