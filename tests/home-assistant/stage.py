"""A Mosquitto, two simulated chains, the bridge and a real Home Assistant, all on loopback."""

import asyncio
import json
import shutil
import socket
import subprocess
import time
import unittest
import urllib.request
from contextlib import ExitStack, asynccontextmanager, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
from paho.mqtt import client as mqtt

from launch import CONFIGURATION

TOP = Path(__file__).resolve().parents[2]
BINARY = TOP / "target/debug/sicp2mqtt"
EXAMPLES = TOP / "deploy/home-assistant/examples"
BLUEPRINTS = TOP / "deploy/home-assistant/blueprints"
SERIES = ["nex", "dn", "oled", "sv", "dv", "en", "ed", "unified"]
PATIENCE = 120


def eventually(check):
    """Call `check` until it stops raising AssertionError."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return check()
        except AssertionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def stop(process):
    process.terminate()
    process.wait()


class Chain:
    """A simulator, and the writes that it has been sent."""

    def __init__(self, stage, name, displays):
        self.trace = stage.folder / f"{name}.trace"
        self.port = stage.folder / name
        with self.trace.open("w") as trace:
            command = [BINARY, "simulate", "--trace", "--link", self.port, *displays]
            self.process = stage.spawn(command, stdin=subprocess.PIPE, stdout=trace, text=True)

    def control(self, line):
        print(line, file=self.process.stdin, flush=True)

    def writes(self):
        lines = [line.split() for line in self.trace.read_text().splitlines()]
        return [line[1] for line in lines if len(line) == 3 and line[1][6] == "W"]


class Stage(ExitStack):
    def __init__(self):
        super().__init__()
        self.folder = Path(self.enter_context(TemporaryDirectory()))
        self.mqtt_port, self.http_port = free_port(), free_port()
        self.bridge = self.home_assistant = None
        self.complaints = []
        self.retained = {}
        # Far enough away that the schedule does nothing during a test.
        self.opens = (datetime.now(UTC) + timedelta(hours=12)).replace(second=0, microsecond=0)

    def spawn(self, command, **options):
        process = self.enter_context(subprocess.Popen(command, **options))
        self.callback(process.terminate)
        return process

    def start(self, more_configuration="", language="en"):
        mosquitto = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self.spawn([mosquitto, "-p", str(self.mqtt_port)], stderr=subprocess.DEVNULL)
        self.mixed = Chain(self, "mixed", [f"{n}:{name}" for n, name in enumerate(SERIES, 1)])
        self.wall = Chain(self, "wall", ["1-4:sv"])

        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, protocol=mqtt.MQTTv5)
        as_published = mqtt.SubscribeOptions(retainAsPublished=True)
        client.on_connect = lambda *_: client.subscribe("#", options=as_published)
        client.on_message = lambda _client, _data, message: self.hear(message)
        client.connect_async("127.0.0.1", self.mqtt_port)
        client.loop_start()
        self.publish = client.publish
        self.callback(client.loop_stop)
        self.callback(client.disconnect)

        (self.folder / "ha").mkdir()
        # At the info level, Home Assistant warns of its own chatter.
        configuration = CONFIGURATION.replace(": info", ": warning")
        configuration = configuration.replace("logger:", f"  language: {language}\nlogger:")
        configuration += (EXAMPLES / "building-closed.yaml").read_text()
        (self.folder / "ha/configuration.yaml").write_text(configuration + more_configuration)
        for domain, name in [("automation", "problems.yaml"), ("template", "media-player.yaml")]:
            folder = self.folder / "ha/blueprints" / domain / "sicp2mqtt"
            folder.mkdir(parents=True)
            shutil.copy(BLUEPRINTS / name, folder)

    def hear(self, message):
        if message.retain:
            self.retained = {**self.retained, message.topic: message.payload.decode()}

    def config(self):
        """One display of each series, named after it but for the nex, a wall, and presets."""
        text = f"mqtt.url = 'mqtt://127.0.0.1:{self.mqtt_port}'\npoll.status = '2s'\n"
        text += f"[[bus]]\nname = 'mixed'\nport = '{self.mixed.port}'\n"
        text += f"[[bus]]\nname = 'Wall {{{{ 1 }}}}'\nport = '{self.wall.port}'\nbroadcast = true\n"
        for number, series in enumerate(SERIES, 1):
            name = "Lobby Left" if series == "nex" else series
            text += f"[[display]]\nname = '{name}'\nbus = 'mixed'\nid = {number}\n"
            text += f"series = '{series}'\narea = 'Lobby'\n"
        for number in range(1, 5):
            text += f"[[display]]\nname = 'Tile {number}'\nbus = 'Wall {{{{ 1 }}}}'\n"
            text += f"id = {number}\nseries = 'sv'\nsources = {{ AV = 'Café {{{{ 2 }}}}' }}\n"
        tiles = [f"Tile {number}" for number in range(1, 5)]
        text += f"[[group]]\nname = 'Lobby Wall'\ndisplays = {tiles}\ncolumns = 2\n"
        text += "[[preset]]\nname = 'Opening {{ 3 }}'\n"
        text += "set.'Lobby Wall' = { power = 'ON', volume = 20 }\n"
        text += "[[preset]]\nname = 'Closing'\nset.'Lobby Wall'.power = 'OFF'\n"
        return text + f"[[schedule]]\npreset = 'Opening {{{{ 3 }}}}'\nat = '{self.opens:%H:%M}'\n"

    def start_bridge(self, config):
        def is_(state):
            assert self.retained.get("sicp/bridge/state") == state

        if self.bridge:
            stop(self.bridge)
            eventually(lambda: is_("offline"))
        (self.folder / "sicp2mqtt.toml").write_text(config)
        variables = {"RUST_LOG": "error", "TZ": "UTC"}
        self.bridge = self.spawn([BINARY, "run"], cwd=self.folder, env=variables)
        eventually(lambda: is_("online"))

    def start_home_assistant(self):
        def read_token():
            assert (self.folder / "ha/token").exists(), "Home Assistant has not started"
            return (self.folder / "ha/token").read_text()

        ports = ["--mqtt-port", str(self.mqtt_port), "--http-port", str(self.http_port)]
        command = [Path(__file__).parent / "run", *ports, "--dir", self.folder / "ha"]
        self.home_assistant = self.spawn(command, stderr=subprocess.DEVNULL)
        self.token = eventually(read_token)

    def stop_home_assistant(self):
        stop(self.home_assistant)
        self.complaints = self.all_complaints()
        (self.folder / "ha/home-assistant.log").unlink()

    def all_complaints(self):
        """The warnings and errors of every run so far, less the two that are normal."""
        log = (self.folder / "ha/home-assistant.log").read_text().splitlines()
        loud = [line for line in log if " WARNING " in line or " ERROR " in line]
        normal = ("zlib", "IPv4 addresses")
        return self.complaints + [line for line in loud if not any(n in line for n in normal)]

    def rest(self, path, body=None):
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.http_port}/api/{path}",
            data=None if body is None else json.dumps(body).encode(),
            headers={"Authorization": f"Bearer {self.token}"},
        )
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request) as response:
            return json.load(response)

    def call(self, service, entity_id, **data):
        self.rest(f"services/{service.replace('.', '/')}", {"entity_id": entity_id, **data})

    def states(self):
        return {state["entity_id"]: state for state in self.rest("states")}

    @asynccontextmanager
    async def websocket(self):
        url = f"http://127.0.0.1:{self.http_port}/api/websocket"
        async with aiohttp.ClientSession() as http, http.ws_connect(url) as channel:
            await channel.receive_json()
            await channel.send_json({"type": "auth", "access_token": self.token})
            await channel.receive_json()
            yield channel

    def ask(self, *commands):
        """Send commands over the websocket, and return their results."""

        async def converse():
            async with self.websocket() as channel:
                results = []
                for number, command in enumerate(commands, 1):
                    await channel.send_json({"id": number, **command})
                    results.append((await channel.receive_json())["result"])
                return results

        return asyncio.run(converse())

    @contextmanager
    def registry_removals(self):
        """A list that, after the block, holds the entities that were deleted during it."""
        removed = []

        async def listen():
            async with self.websocket() as channel:
                events = {"type": "subscribe_events", "event_type": "entity_registry_updated"}
                await channel.send_json({"id": 1, **events})
                assert (await channel.receive_json())["success"]
                yield
                await channel.send_json({"id": 2, "type": "ping"})
                while (message := await channel.receive_json())["type"] != "pong":
                    if message["event"]["data"]["action"] == "remove":
                        removed.append(message["event"]["data"]["entity_id"])

        with asyncio.Runner() as runner:
            steps = listen()
            runner.run(anext(steps))
            yield removed
            runner.run(anext(steps, None))

    def registered(self):
        """The entity registry's entries for MQTT, by entity ID."""
        [entries] = self.ask({"type": "config/entity_registry/list"})
        return {entry["entity_id"]: entry for entry in entries if entry["platform"] == "mqtt"}

    def devices(self):
        [devices] = self.ask({"type": "config/device_registry/list"})
        return {device["name"]: device for device in devices}

    def announced(self):
        """Every entity in the retained discovery messages, by its unique ID."""
        entities = []
        for topic, payload in self.retained.items():
            if topic.endswith("/config") and payload:
                message = json.loads(payload)
                entities += message.get("components", {"": message}).values()
        return {entity["unique_id"]: entity for entity in entities}


class StageTest(unittest.TestCase):
    """Tests that share one stage, and run in order. Home Assistant must complain of nothing."""

    maxDiff = 4000
    stage: Stage

    def tearDown(self):
        self.assertEqual(self.stage.all_complaints(), [])

    def expect(self, **expected):
        """Wait for states, with entity IDs written as `switch__name_power`."""

        def check():
            states = self.stage.states()
            actual = {key: states.get(key.replace("__", "."), {}).get("state") for key in expected}
            self.assertEqual(actual, expected)

        eventually(check)

    def expect_attributes(self, entity_id, **expected):
        def check():
            attributes = self.stage.states().get(entity_id, {}).get("attributes", {})
            self.assertEqual({key: attributes.get(key) for key in expected}, expected)

        eventually(check)

    def assert_registry_is_what_is_announced(self):
        registered = {entry["unique_id"] for entry in self.stage.registered().values()}
        self.assertEqual(registered, set(self.stage.announced()))
