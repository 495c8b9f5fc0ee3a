"""The one Bluetooth adapter that all device plugins share, on bleak and BlueZ."""
