"""A site in service: its problems, the blueprint, requests and the schedule, in both formats."""

import json

from stage import Stage, StageTest, eventually, stop

NAME = "{{ 1 + 1 }}"
URL = "https://signage.example/"
AUTOMATION = """
automation problems:
  - alias: Display problems
    use_blueprint:
      path: sicp2mqtt/problems.yaml
      input: { bridge_gone_for: 2 }
"""


class WithDeviceMessages(StageTest):
    format = "device"

    @classmethod
    def setUpClass(cls):
        cls.stage = cls.enterClassContext(Stage())
        cls.stage.start(AUTOMATION)
        cls.stage.start_home_assistant()
        cls.config = (
            f"home_assistant.format = '{cls.format}'\n"
            f"http = {{ listen = '127.0.0.1:0', url = '{URL}' }}\n"
        )
        # Nothing acknowledges a broadcast, so the wall's commands could not fail.
        site = cls.stage.config().replace("broadcast = true", "")
        cls.config += site.replace("'Tile 4'", f"'{NAME}'")
        cls.stage.start_bridge(cls.config)

    def expect_notification(self, title, pattern):
        def check():
            [notifications] = self.stage.ask({"type": "persistent_notification/get"})
            messages = {each["title"]: each["message"] for each in notifications}
            self.assertIn(title, messages)
            self.assertRegex(messages[title], pattern)
            return list(messages)

        return eventually(check)

    def reload(self, config):
        (self.stage.folder / "sicp2mqtt.toml").write_text(config)
        self.stage.call("button.press", "button.sicp_bridge_reload")

    def test_1_devices_show_their_wiring_their_members_and_the_page(self):
        eventually(self.assert_registry_is_what_is_announced)
        devices = self.stage.devices()
        self.assertEqual(devices["Tile 2"]["hw_version"], "bus Wall {{ 1 }}, set ID 2")
        self.assertEqual(devices["Lobby Wall"]["hw_version"], f"Tile 1, Tile 2, Tile 3, {NAME}")
        links = [devices[name]["configuration_url"] for name in ["SICP bridge", "Tile 2"]]
        self.assertEqual(links, [URL, f"{URL}#panel=tile_2"])
        for pattern in ["switch.{}_power", "binary_sensor.{}_problem"]:
            members = [pattern.format(name) for name in ["tile_1", "tile_2", "tile_3", "1_1"]]
            self.expect_attributes(pattern.format("lobby_wall"), group_entities=members)

    def test_2_a_problem_shows_on_its_display_its_wall_and_the_bridge_and_notifies(self):
        sensors = ["binary_sensor__1_1_problem", "binary_sensor__lobby_wall_problem"]
        self.expect(**dict.fromkeys(sensors, "off"), sensor__sicp_bridge_problems="0")
        self.stage.wall.control("cut 4")
        self.expect(**dict.fromkeys(sensors, "on"), sensor__sicp_bridge_problems="1")
        self.expect(number__1_1_volume="unavailable")
        message = "Not answering. Check its mains, its set ID, and the cable up to it"
        self.expect_attributes("binary_sensor.1_1_problem", messages=[message], kinds=["offline"])
        self.expect_attributes(
            "binary_sensor.lobby_wall_problem", messages=[f"{NAME} has a problem"]
        )
        self.expect_attributes("sensor.sicp_bridge_problems", messages=[f"{NAME}: {message}"])
        self.expect_notification(f"Problem: {NAME}", rf"^{message}\. Problems now: 1\.$")

    def test_3_a_failed_command_is_an_event_of_its_own_device_alone(self):
        self.stage.call("number.set_value", "number.tile_1_volume", value=7)
        self.stage.call("number.set_value", "number.lobby_wall_volume", value=8)
        failure = {"event_type": "partial", "property": "volume", "value": 8, "failed": ["1_1"]}
        self.expect_attributes("event.lobby_wall_command_failed", **failure)
        self.stage.call("switch.turn_on", "switch.1_1_power")
        self.expect_attributes("event.1_1_command_failed", event_type="timeout", value="ON")
        self.expect(event__tile_1_command_failed="unknown")

    def test_4_the_end_of_a_problem_replaces_its_notification(self):
        self.stage.wall.control("restore 4")
        self.expect(binary_sensor__1_1_problem="off", sensor__sicp_bridge_problems="0")
        self.expect_attributes("binary_sensor.1_1_problem", messages=[], since=None)
        titles = self.expect_notification(f"Solved: {NAME}", r"^Over after .* Problems now: 0\.$")
        self.assertNotIn(f"Problem: {NAME}", titles)

    def test_5_identify_opens_the_menu(self):
        self.stage.call("button.press", "button.tile_2_identify")
        for frame in ["002RMTWMEN0", "002RMTWEXI0"]:
            eventually(lambda frame=frame: self.assertIn(frame, self.stage.wall.writes()))

    def test_6_a_scene_applies_its_preset_and_the_switch_pauses_the_schedule(self):
        self.stage.call("scene.turn_on", "scene.sicp_bridge_closing")
        self.expect(switch__lobby_wall_power="off")
        self.stage.call("scene.turn_on", "scene.sicp_bridge_opening_3")
        self.expect(switch__lobby_wall_power="on", number__lobby_wall_volume="20")

        opens = self.stage.opens.isoformat()
        self.expect(switch__sicp_bridge_schedule="on", sensor__sicp_bridge_next_preset=opens)
        self.expect_attributes("sensor.sicp_bridge_next_preset", preset="Opening {{ 3 }}")
        self.stage.call("switch.turn_off", "switch.sicp_bridge_schedule")
        self.expect(switch__sicp_bridge_schedule="off", sensor__sicp_bridge_next_preset="unknown")
        self.stage.call("switch.turn_on", "switch.sicp_bridge_schedule")
        self.expect(switch__sicp_bridge_schedule="on", sensor__sicp_bridge_next_preset=opens)
        self.expect(event__sicp_bridge_command_failed="unknown")

    def test_7_a_bad_reload_is_an_event_and_a_good_one_leaves_nothing_behind(self):
        self.reload(self.config.replace("'nex'", "'nexx'"))
        self.expect_attributes("event.sicp_bridge_command_failed", event_type="invalid")
        self.reload(self.config.split(f"[[display]]\nname = '{NAME}'")[0])
        eventually(lambda: self.assertEqual(len(self.stage.devices()), 8 + 3 + 1))
        eventually(self.assert_registry_is_what_is_announced)
        words = ["1_1", "lobby_wall", "scene.", "schedule", "next_preset"]

        def leftovers():
            topics = [topic for topic, payload in self.stage.retained.items() if payload]
            return [id for id in [*self.stage.states(), *topics] if any(w in id for w in words)]

        eventually(lambda: self.assertEqual(leftovers(), []))

    def test_8_a_lost_link_and_a_lost_bridge_notify_too(self):
        stop(self.stage.wall.process)
        self.expect_notification("Problem: bus Wall {{ 1 }}", "^The link is down")
        self.expect_attributes("binary_sensor.tile_1_problem", kinds=["link_down"])
        [message] = self.stage.states()["sensor.sicp_bridge_problems"]["attributes"]["messages"]
        self.assertRegex(message, r"^Bus Wall \{\{ 1 \}\}: The link is down")

        stop(self.stage.bridge)
        self.expect_notification("Problem: the display bridge", "nobody is watching")
        self.stage.start_bridge((self.stage.folder / "sicp2mqtt.toml").read_text())
        self.expect_notification("Solved: the display bridge", r"^It is back\. Problems now: 1")

    def test_9_a_flood_of_problems_is_cut_short(self):
        for number in range(1000):
            event = {"topic": f"d{number}", "name": "Flood", "event": "problem", "message": "Hot"}
            self.stage.publish("sicp/bridge/event", json.dumps(event))
        self.expect_notification("Problem: Flood", "^Hot")
        self.expect_attributes("automation.display_problems", current=0)
        [notifications] = self.stage.ask({"type": "persistent_notification/get"})
        flood = [each for each in notifications if each["title"] == "Problem: Flood"]
        self.assertIn(len(flood), range(19, 100))


class WithEntityMessages(WithDeviceMessages):
    format = "entity"
