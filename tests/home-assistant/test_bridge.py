"""The bridge as a real Home Assistant sees it. The tests share one stage, and run in order."""

import json
import re

from stage import EXAMPLES, SERIES, TOP, Stage, StageTest, eventually

# The service that sets each kind of entity, and the name of its argument.
SETTERS = {
    "number": ("number.set_value", "value"),
    "select": ("select.select_option", "option"),
    "time": ("time.set_value", "time"),
    "date": ("date.set_value", "date"),
}


def written_vectors():
    """The manuals' examples of writes to one display: series, values, and frame after the ID."""
    for line in (TOP / "tests/data/vectors.tsv").read_text().splitlines():
        series, names, operation, values, request, *_ = [*line.split("\t"), *[""] * 5]
        if operation == "write" and request.startswith("001"):
            yield series, dict(zip(names.split(","), values.split(","), strict=True)), request[3:]


class BridgeInHomeAssistant(StageTest):
    @classmethod
    def setUpClass(cls):
        cls.stage = cls.enterClassContext(Stage())
        cls.stage.start()
        cls.stage.start_home_assistant()
        cls.stage.start_bridge(cls.stage.config())

    def expect_write(self, chain, frame, since):
        eventually(lambda: self.assertIn(frame, chain.writes()[since:]))

    def assert_every_state_is_its_topics(self):
        announced, states = self.stage.announced(), self.stage.states()
        for entity_id, entry in self.stage.registered().items():
            if entry["disabled_by"]:
                continue
            entity, state = announced[entry["unique_id"]], states.get(entity_id, {}).get("state")
            payload = self.stage.retained.get(entity.get("state_topic"))
            is_schedule = entity.get("state_topic") == "sicp/bridge/schedule"
            if entity["platform"] in ["button", "event", "scene"] or is_schedule:
                self.assertNotIn(state, [None, "unavailable"], entity_id)
            elif entry["unique_id"].endswith("_problem"):
                self.assertEqual(state, "off" if payload == "[]" else "on", entity_id)
            elif entity_id.endswith("_problems"):
                self.assertEqual(state, str(json.loads(payload or "{}").get("count")))
            elif entity["platform"] == "binary_sensor":
                self.assertEqual(state, "on", entity_id)
            elif entity_id.endswith("_load"):
                self.assertRegex(str(state), r"^\d+$", entity_id)
            else:
                words = {"None": "unknown", "ON": "on", "OFF": "off"}
                self.assertEqual(state, words.get(payload, payload), entity_id)

    def test_1_every_announced_entity_exists_with_its_state(self):
        eventually(self.assert_registry_is_what_is_announced)
        eventually(self.assert_every_state_is_its_topics)
        announced, registered = self.stage.announced(), self.stage.registered()
        for entity_id, entry in registered.items():
            self.assertEqual(entity_id, announced[entry["unique_id"]]["default_entity_id"])
            hidden = re.search(r"_(color_.*|edge_.*|dp_speed|clock|load)$", entity_id)
            self.assertEqual(bool(entry["disabled_by"]), bool(hidden), entity_id)
        self.expect(
            switch__lobby_left_power="on",
            select__dn_source="HDMI1",
            time__dn_on_time="07:30:00",
            sensor__unified_signal="normal",
            switch__en_power="unknown",
        )

        states = self.stage.states()
        for name, expected in {
            "temperature": ["temperature", "°C", "measurement"],
            "lux": ["illuminance", "lx", "measurement"],
        }.items():
            attributes = states[f"sensor.lobby_left_{name}"]["attributes"]
            keys = ["device_class", "unit_of_measurement", "state_class"]
            self.assertEqual([attributes[key] for key in keys], expected)
        for entity_id, category in {
            "number.lobby_left_volume": None,
            "button.lobby_left_remote_up": "config",
            "number.lobby_left_shutdown_temperature": "config",
            "sensor.lobby_left_fan_mode": "diagnostic",
            "binary_sensor.lobby_left_connectivity": "diagnostic",
        }.items():
            self.assertEqual(registered[entity_id]["entity_category"], category)

        devices = self.stage.devices()
        keys = ["manufacturer", "model", "area_id", "via_device_id"]
        expected = ["GPO Display", "NEX", "lobby", devices["SICP bridge"]["id"]]
        self.assertEqual([devices["Lobby Left"][key] for key in keys], expected)
        self.assertEqual(len(devices), 8 + 4 + 1 + 2 + 1)

    def test_2_all_entities_come_back_after_a_restart_disabled_ones_too(self):
        enable = {"type": "config/entity_registry/update", "disabled_by": None}
        disabled = [id for id, entry in self.stage.registered().items() if entry["disabled_by"]]
        self.stage.ask(*[{**enable, "entity_id": entity_id} for entity_id in disabled])
        self.stage.stop_home_assistant()
        self.stage.start_home_assistant()
        eventually(self.assert_every_state_is_its_topics)
        self.expect(number__sv_color_pc_red_gain="128", select__oled_dp_speed="5.4G")

    def test_3_service_calls_arrive_as_the_manuals_bytes(self):
        domains = {id.split(".")[1]: id.split(".")[0] for id in self.stage.registered()}
        # Power goes last, since each value for a display that is off first waits for a power on.
        for series, values, frame in sorted(written_vectors(), key=lambda v: "power" in v[1]):
            device = "lobby_left" if series == "nex" else series
            since = len(self.stage.mixed.writes())
            for name, value in values.items():
                if name == "remote":
                    self.stage.call("button.press", f"button.{device}_remote_{value}")
                    continue
                domain = domains[f"{device}_{name}"]
                entity_id = f"{domain}.{device}_{name}"
                if domain == "switch":
                    self.stage.call(f"switch.turn_{value.lower()}", entity_id)
                else:
                    service, argument = SETTERS[domain]
                    self.stage.call(service, entity_id, **{argument: value})
            self.expect_write(self.stage.mixed, f"{SERIES.index(series) + 1:03}{frame}", since)
        self.expect(switch__en_power="off", number__ed_volume="50", date__dn_date="2014-06-15")

    def test_4_a_wall_tiles_zooms_and_shows_its_labels(self):
        for name, option in [("layout", "tiled"), ("zoom", "in PC"), ("source", "Café {{ 2 }}")]:
            self.stage.call("select.select_option", f"select.lobby_wall_{name}", option=option)
            self.expect(**{f"select__lobby_wall_{name}": option})
        positions = [f"00{number}SDSW00{number}0" for number in range(1, 5)]
        expected = ["000HSCW0020", "000VSCW0020", *positions, "000ZOMW22I1", "000MINW-AV0"]
        eventually(lambda: self.assertCountEqual(self.stage.wall.writes(), expected))

    def test_5_power_stays_available_while_a_display_is_offline(self):
        self.stage.call("switch.turn_on", "switch.unified_power")
        self.expect(switch__unified_power="on")
        self.stage.mixed.control("cut 8")
        self.expect(
            binary_sensor__unified_connectivity="off",
            number__unified_volume="unavailable",
            switch__unified_power="unknown",
        )
        self.stage.mixed.control("restore 8")
        self.expect(binary_sensor__unified_connectivity="on", number__unified_volume="100")

    def test_6_the_examples_work(self):
        card = (EXAMPLES / "card.yaml").read_text()
        self.assertLessEqual(set(re.findall(r"\w+\.lobby_\w+", card)), set(self.stage.states()))

        self.stage.call("input_boolean.turn_on", "input_boolean.building_closed")
        self.expect(switch__lobby_wall_power="off", switch__sicp_bridge_schedule="off")
        self.stage.call("input_boolean.turn_off", "input_boolean.building_closed")
        self.expect(switch__sicp_bridge_schedule="on")

    def test_7_a_changed_config_leaves_no_ghost_and_a_new_name_keeps_its_entities(self):
        config = self.stage.config().replace("name = 'oled'", "name = 'Reception'")
        config = config.replace("series = 'dn'", "series = 'dn'\nskip = ['lux', 'date', 'remote']")
        config = config.replace("'Lobby Wall'", "'Atrium'").replace("id = 8", "id = 9")
        self.stage.start_bridge(config)
        eventually(self.assert_registry_is_what_is_announced)
        self.assertNotIn("sensor.dn_lux", self.stage.registered())
        eventually(lambda: self.assertNotIn("Lobby Wall", self.stage.devices()))
        self.assertIn("Reception", self.stage.devices())
        self.expect(number__oled_dimming="100", select__atrium_layout="tiled")

    def test_8_nor_does_one_changed_while_home_assistant_was_down(self):
        self.stage.stop_home_assistant()
        skip = "skip = ['mute', 'source', 'signal', 'on_time', 'remote', 'dimming']"
        config = self.stage.config().replace("id = 3\n", f"id = 3\n{skip}\n", 1)
        self.stage.start_bridge(config.replace("'Closing'", "'Night'"))
        self.stage.start_home_assistant()
        eventually(self.assert_registry_is_what_is_announced)
        for gone in ["switch.oled_mute", "scene.sicp_bridge_closing"]:
            self.assertNotIn(gone, self.stage.registered())
        eventually(lambda: self.assertNotIn("Atrium", self.stage.devices()))
        self.assertEqual(len(self.stage.devices()), 8 + 4 + 1 + 2 + 1)
        eventually(self.assert_every_state_is_its_topics)

    def test_9_nor_do_entities_that_were_never_enabled(self):
        self.assertIn("number.lobby_wall_edge_vertical", self.stage.registered())
        config = self.stage.config().split("[[group]]")[0]
        new = config + "[[display]]\nname = 'New'\nbus = 'mixed'\nid = 20\nseries = 'nex'\n"
        for text in [new, new + "skip = ['clock', 'dp_speed']", config]:
            self.stage.start_bridge(text)
            eventually(self.assert_registry_is_what_is_announced)
            self.assertEqual("switch.new_power" in self.stage.registered(), text != config)
        eventually(lambda: self.assertEqual(len(self.stage.devices()), 8 + 4 + 1))
