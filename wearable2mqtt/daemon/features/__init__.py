"""The daemon's jobs, each a `Feature`. `catalogue` lists them."""
