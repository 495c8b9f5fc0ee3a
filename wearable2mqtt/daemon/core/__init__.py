"""The hub, its wearers and their devices: what every feature builds on."""
