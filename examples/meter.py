"""A meter for one home with a water heater, written from docs/protocol.md with only paho-mqtt.

MQTT_PASSWORD=... python meter.py HOST PORT NAME HOME_ID [CA_FILE]
"""

import json
import os
import socket
import sys

import paho.mqtt.client as mqtt

BASE_KW, HEATER_KW, HEATER_KWH = 0.4, 2.0, 6.0

host, port, name, home, *ca_file = sys.argv[1:]
plans = {}  # (run, round) -> the profile that we replied with
committed = {}  # run -> the profile to carry out. The newest that covers a moment is in force.


def plan(ask):
    """Runs the heater in the slots where that adds least to the cost that the ask describes."""
    slots, hours = ask["horizon"]["slots"], ask["horizon"]["slot_minutes"] / 60
    anchor_kw = ask.get("anchor_kw", [[0] * slots])[ask["homes"].index(home)]
    proximal = ask.get("proximal", [0] * slots)

    def cost(slot, kw):
        kwh, away = kw * hours, (kw - anchor_kw[slot]) * hours
        return ask["prices"][slot] * kwh + ask.get("smoothing", 0) / 2 * kwh**2 + proximal[slot] / 2 * away**2

    order = sorted(range(slots), key=lambda slot: cost(slot, BASE_KW + HEATER_KW) - cost(slot, BASE_KW))
    heating = order[: round(HEATER_KWH / HEATER_KW / hours)]
    return [BASE_KW + HEATER_KW * (slot in heating) for slot in range(slots)]


def send(kind, **fields):
    client.publish(f"loadweave/v1/from/{name}/{kind}", json.dumps(fields), qos=1)


def on_connect(client, userdata, flags, reason, properties):
    print("connect:", reason, flush=True)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe([(f"loadweave/v1/to/{name}/+", 1), ("loadweave/v1/all/roll-call", 1)])
    send("presence", online=True)


def on_message(client, userdata, message):
    kind, body = message.topic.rsplit("/", 1)[1], json.loads(message.payload)
    about = {"run": body.get("run"), "homes": [home]}
    if kind == "roll-call":
        send("presence", online=True)
    elif kind == "ask":
        key = body["run"], body["round"]
        net_kw = plans[key] = plans.get(key) or plan(body)  # An ask may come twice.
        send("reply", **about, round=body["round"], net_kw=[net_kw], discomfort=[0])
    elif kind == "certify":
        send("bound", **about, bounds=["this meter proves no bounds"])
    elif kind == "commit":
        held = plans.get((body["run"], body["rounds"][0])) == body["net_kw"][0]
        if held:
            committed[body["run"]] = body["net_kw"][0]
            print("commit:", json.dumps(body["net_kw"][0]), flush=True)  # A real meter would switch by it.
        send("ack", **about, rounds=body["rounds"], confirmed=[held])
        for old in [key for key in plans if key[0] != body["run"]]:
            del plans[old]
    elif kind == "check":
        if body.get("recalled") and committed.pop(body["run"], None):
            print("recalled:", body["run"], flush=True)
        send("holding", **about, net_kw=[committed.get(body["run"])])
    elif kind == "refusal":
        print("refused:", body["message"], flush=True)


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id=name)
client.username_pw_set(name, os.environ["MQTT_PASSWORD"])
if ca_file:
    client.tls_set(*ca_file)
client.will_set(f"loadweave/v1/from/{name}/presence", json.dumps({"online": False}), qos=1)
client.on_connect, client.on_message = on_connect, on_message
client.connect_async(host, int(port), keepalive=20)
client.loop_forever(retry_first_connection=True)
