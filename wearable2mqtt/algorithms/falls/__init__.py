"""Falls: suspecting one, then watching what the wearer does next."""
