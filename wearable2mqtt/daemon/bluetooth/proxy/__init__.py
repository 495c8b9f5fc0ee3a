"""ESPHome Bluetooth proxies, through aioesphomeapi. Import this only when the settings name one."""
