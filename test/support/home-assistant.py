"""Runs Home Assistant from a configuration folder, and answers requests as JSON lines on standard input and output.

Its own launcher would add the frontend, discovery and cloud integrations, which install packages and use the network.
"""

import asyncio
import json
import logging
import sys

from homeassistant import bootstrap, config, config_entries, core, loader
from homeassistant.components import mqtt
from homeassistant.helpers.template import Template
from homeassistant.setup import async_setup_component


def keep_to_loopback(event, args):
    """Fails any use of an address beyond this machine."""
    if event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(args[1], tuple):
        # The MQTT client binds to ("", 0) before it connects, which only lets the system choose its port.
        if args[1][0] not in ("127.0.0.1", "::1") and (event, args[1]) != ("socket.bind", ("", 0)):
            logging.error("%s to %s", event, args[1])
            raise PermissionError(f"{args[1]} is not loopback")


async def start(folder, broker_port, protocol):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    settings = await config.async_hass_config_yaml(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, settings)
    await bootstrap.async_load_base_functionality(hass)
    await config.async_process_ha_core_config(hass, settings["homeassistant"])
    # MQTT needs these only for its set-up dialog, and the web server would look for the machine's public address.
    hass.config.components.update({"http", "file_upload"})
    # Its platforms for pictures need the web server too.
    for platform in ("camera", "image"):
        mqtt.PLATFORMS.remove(platform)
    for domain in settings:
        if not await async_setup_component(hass, domain, settings):
            raise RuntimeError(f"cannot set up {domain}")
    await hass.config_entries.async_add(
        config_entries.ConfigEntry(
            version=1,
            minor_version=1,
            domain="mqtt",
            title="Broker",
            data={"broker": "127.0.0.1", "port": broker_port, "protocol": protocol},
            source="user",
        )
    )
    await hass.async_start()
    return hass


async def answer(hass, request):
    if "template" in request:
        return Template(request["template"], hass).async_render()
    if "state" in request:
        return hass.states.async_set(request["entity"], request["state"])
    domain, service = request["service"].split(".")
    return await hass.services.async_call(
        domain, service, request["data"], blocking=True, return_response=request["response"]
    )


async def reply(hass, request):
    try:
        outcome = {"result": await answer(hass, request)}
    except Exception as error:
        outcome = {"error": repr(error)}
    print(json.dumps({"id": request["id"], **outcome}), flush=True)


async def main(folder, broker_port, protocol):
    hass = await start(folder, int(broker_port), protocol)
    while line := await asyncio.to_thread(sys.stdin.readline):
        hass.async_create_task(reply(hass, json.loads(line)))
    await hass.async_stop()


logging.basicConfig(level=logging.WARNING)
sys.addaudithook(keep_to_loopback)
asyncio.run(main(*sys.argv[1:]))
