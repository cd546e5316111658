"""Home Assistant's core with MQTT and automations, and no discovery of networks. It runs in its own Python.

Each line of standard input is a request as JSON, and gets a line of JSON back.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

from homeassistant import bootstrap, config, config_entries, core, loader
from homeassistant.helpers.json import json_bytes
from homeassistant.setup import async_setup_component


async def start(folder, port):
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    await hass.config.async_set_time_zone("Europe/Berlin")
    hass.config.components.update({"http", "file_upload", "websocket_api", "network"})
    settings = await config.async_hass_config_yaml(hass)
    for domain in ("homeassistant", "counter", "mqtt", "automation"):
        assert await async_setup_component(hass, domain, settings), domain
    if not hass.config_entries.async_entries("mqtt"):
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": "127.0.0.1", "port": port})
    await hass.async_start()
    return hass


async def serve(folder, port):
    hass = await start(folder, port)
    while line := await asyncio.to_thread(sys.stdin.readline):
        request, answer = json.loads(line), None
        if "call" in request:
            await hass.services.async_call(*request["call"].split("."), request["data"], blocking=True)
        elif "set" in request:
            hass.states.async_set(request["set"], request["state"], request["attributes"])
        elif state := hass.states.get(request["get"]):
            answer = {"state": state.state, "attributes": state.attributes}
            answer["attribute_bytes"] = len(json_bytes(state.attributes))
        print(json_bytes(answer).decode(), flush=True)
    await hass.async_stop()


if __name__ == "__main__":
    logging.basicConfig(filename=Path(sys.argv[1], "home-assistant.log"), level=logging.WARNING)
    logging.getLogger("homeassistant.components.mqtt.client").setLevel(logging.INFO)
    asyncio.run(serve(sys.argv[1], int(sys.argv[2])))
