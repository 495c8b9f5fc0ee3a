"""ESPHome Bluetooth proxies. The modules that use aioesphomeapi are imported only if there is one."""
