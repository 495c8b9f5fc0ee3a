"""A real Home Assistant, cut down to MQTT, automations and its REST interface. Runs in its own environment.

Arguments: its configuration folder, the broker's port, its own port. Prints a token once it is up.
`/oracle` shows what the REST interface does not: the registries, device triggers and the log.
"""

import asyncio
import json
import logging
import sys
from datetime import timedelta
from pathlib import Path

from homeassistant import auth, bootstrap, config_entries, core, core_config, loader
from homeassistant import config as conf_util
from homeassistant.setup import async_setup_component

COMPONENTS = ("homeassistant", "http", "auth", "api", "websocket_api", "persistent_notification")
COMPONENTS += ("device_automation", "mqtt", "script", "automation", "counter")
warnings = []


class Collector(logging.Handler):
    def emit(self, record):
        warnings.append(f"{record.name}: {record.getMessage()}")


def write_storage(folder, broker_port):
    entry = {"entry_id": "mqtt", "version": 1, "domain": "mqtt", "title": "MQTT", "source": "user"}
    entry["data"] = {"broker": "127.0.0.1", "port": broker_port}
    (folder / ".storage").mkdir()
    stored = {"version": 1, "key": "core.config_entries", "data": {"entries": [entry]}}
    (folder / ".storage/core.config_entries").write_text(json.dumps(stored))


def add_view(hass):
    from homeassistant.components import device_automation
    from homeassistant.components.http import HomeAssistantView
    from homeassistant.helpers import device_registry, entity_registry

    class Oracle(HomeAssistantView):
        url, name = "/api/oracle", "oracle"

        async def get(self, request):
            devices = list(device_registry.async_get(hass).devices)
            kind = device_automation.DeviceAutomationType.TRIGGER
            triggers = await device_automation.async_get_device_automations(hass, kind, devices)
            entities = entity_registry.async_get(hass).entities.values()
            return self.json(
                {
                    "entities": {e.unique_id: {"id": e.entity_id, "disabled": e.disabled} for e in entities},
                    "triggers": [
                        t["subtype"] for ts in triggers.values() for t in ts if t["domain"] == "mqtt"
                    ],
                    "warnings": warnings,
                }
            )

    hass.http.register_view(Oracle)


async def main(folder, broker_port, port):
    from homeassistant.components.network import util

    # The original finds its address by pointing a socket at the internet.
    util.async_get_source_ip = lambda target: "127.0.0.1"
    write_storage(folder, broker_port)
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    config = await conf_util.async_hass_config_yaml(hass)
    config["http"] = {"server_host": "127.0.0.1", "server_port": port}
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    await bootstrap.async_load_base_functionality(hass)
    await core_config.async_process_ha_core_config(hass, {})
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    logging.getLogger().addHandler(Collector(logging.WARNING))
    for component in COMPONENTS:
        assert await async_setup_component(hass, component, config), (component, warnings)
    add_view(hass)
    await hass.async_start()
    user = await hass.auth.async_create_user("test", group_ids=["system-admin"])
    refresh = await hass.auth.async_create_refresh_token(
        user,
        client_name="test",
        token_type="long_lived_access_token",
        access_token_expiration=timedelta(days=1),
    )
    print(hass.auth.async_create_access_token(refresh), flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])))
