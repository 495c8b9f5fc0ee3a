"""Speed, memory, latency and writes, each against its target."""
