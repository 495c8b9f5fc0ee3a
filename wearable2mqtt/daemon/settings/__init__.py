"""The settings as the daemon takes them: loaded, doubted, and compared with those in force."""
