"""The Bluetooth that all device plugins share: this computer's adapter, ESPHome proxies, and a router."""
