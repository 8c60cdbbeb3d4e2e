"""Areas, voice, language and the media player: on a new site, and after an upgrade in each format.

All share one Home Assistant, which speaks German. `released/` holds what version 0.2.0 left on
the broker for `RELEASED_SITE`: its discovery messages and its manifest.
"""

import json
import time
import unittest
from pathlib import Path

from stage import Stage, StageTest, eventually, stop

STAGGER = 1
RELEASED_SITE = """
[[display]]
name = 'Lobby Left'
id = 1
series = 'nex'
area = 'Lobby'
[[preset]]
name = 'Opening'
set.'Lobby Left'.volume = 20
[[schedule]]
preset = 'Opening'
at = '{opens:%H:%M}'
"""
WALL = f"""
[[display]]
name = 'Lobby Right'
id = 3
series = 'oled'
area = 'Lobby'
[[group]]
name = 'Lobby Wall'
displays = ['Lobby Left', 'Lobby Right']
area = 'Lobby'
stagger = '{STAGGER}s'
"""
CONFIGURATION = """
intent:
template:
  - use_blueprint:
      path: sicp2mqtt/media-player.yaml
      input: { display: Lobby Left }
  - use_blueprint:
      path: sicp2mqtt/media-player.yaml
      input: { display: Lobby Wall, volume_step: 30 }
"""
PLAYER, WALL_PLAYER = "media_player.lobby_left_tv", "media_player.lobby_wall_tv"


def setUpModule():
    stage = NewSite.stage = unittest.enterModuleContext(Stage())
    stage.start(CONFIGURATION, language="de")
    stage.start_home_assistant()


class NewSite(StageTest):
    format = "device"

    def start_bridge(self):
        stage = self.stage
        stage.start_bridge(
            f"mqtt.url = 'mqtt://127.0.0.1:{stage.mqtt_port}'\n"
            f"home_assistant.format = '{self.format}'\n"
            f"[[bus]]\nname = 'mixed'\nport = '{stage.mixed.port}'\n"
            + RELEASED_SITE.format(opens=stage.opens)
            + WALL
        )
        self.expect(switch__lobby_left_power="on", switch__lobby_wall_power="on")
        self.expect(switch__sicp_bridge_schedule="on", switch__lobby_right_mute="off")
        eventually(self.assert_registry_is_what_is_announced)

    def say(self, intent, **slots):
        """What a voice assistant does once it has understood a sentence."""
        request = {"name": intent, "data": slots, "assistant": "conversation"}
        return self.stage.rest("intent/handle", request)

    def switch_off(self):
        self.stage.call("switch.turn_off", "switch.lobby_wall_power")
        self.expect(switch__lobby_left_power="off", switch__lobby_right_power="off")
        return len(self.stage.mixed.writes())

    def expect_only_power_on(self, since):
        self.expect(switch__lobby_left_power="on", switch__lobby_right_power="on")
        # Whatever else had been sent would reach the displays before this does.
        self.stage.call("number.set_value", "number.lobby_wall_dimming", value=70)
        last = {"001DIMW0700", "003DIMW0700"}
        eventually(lambda: self.assertLess(last, set(self.stage.mixed.writes()[since:])))
        writes = set(self.stage.mixed.writes()[since:])
        self.assertEqual(writes - last, {"001PWRW-ON0", "003PWRW-ON0"})

    def test_1_the_bridge_starts(self):
        self.start_bridge()

    def test_2_an_area_switches_only_power_and_keeps_the_stagger(self):
        since, start = self.switch_off(), time.monotonic()
        self.stage.rest("services/homeassistant/turn_on", {"area_id": "lobby"})
        both = {"001PWRW-ON0", "003PWRW-ON0"}
        eventually(lambda: self.assertLessEqual(both, set(self.stage.mixed.writes()[since:])))
        self.assertGreater(time.monotonic() - start, STAGGER)
        self.expect_only_power_on(since)

        since = self.switch_off()
        self.say("HassTurnOn", area="Lobby", domain="switch")
        self.expect_only_power_on(since)
        self.expect(event__lobby_wall_command_failed="unknown")

    def test_3_a_display_and_a_preset_answer_to_their_names(self):
        self.say("HassTurnOff", name="Lobby Left")
        self.expect(switch__lobby_left_power="off", switch__lobby_right_power="on")
        self.say("HassTurnOn", name="Lobby Left")
        self.expect(switch__lobby_left_power="on")
        self.stage.call("number.set_value", "number.lobby_left_volume", value=3)
        self.expect(number__lobby_left_volume="3")
        self.say("HassTurnOn", name="Opening")
        self.expect(number__lobby_left_volume="20")

    def test_4_only_what_belongs_to_the_room_has_no_category(self):
        registered = self.stage.registered()
        for entity_id, category in {
            "switch.lobby_left_mute": "config",
            "switch.sicp_bridge_schedule": "config",
            "sensor.lobby_left_temperature": "diagnostic",
            "sensor.lobby_left_signal": "diagnostic",
            "sensor.lobby_left_lux": None,
        }.items():
            self.assertEqual(registered[entity_id]["entity_category"], category, entity_id)
        question = {"area": "Lobby", "domain": "sensor", "device_class": "temperature"}
        self.assertEqual(self.say("HassGetState", **question)["data"].get("success", []), [])
        # The same question finds a panel if it is not put to an assistant.
        answer = self.stage.rest("intent/handle", {"name": "HassGetState", "data": question})
        found = [match["id"] for match in answer["data"]["success"]]
        self.assertIn("sensor.lobby_left_temperature", found)

    def test_5_a_device_class_gives_its_name_and_icon(self):
        for entity_id, name in {
            "sensor.lobby_left_temperature": "Temperatur",
            "sensor.lobby_left_lux": "Beleuchtungsstärke",
            "binary_sensor.lobby_left_connectivity": "Konnektivität",
            "button.lobby_left_identify": "Identifizieren",
            "switch.lobby_left_mute": "Mute",
        }.items():
            self.expect_attributes(entity_id, friendly_name=f"Lobby Left {name}", icon=None)
        limit = "Lobby Left Shutdown temperature"
        self.expect_attributes("number.lobby_left_shutdown_temperature", friendly_name=limit)

    def test_6_a_media_player_works_whatever_its_entities_are_called(self):
        self.stage.rest("services/template/reload", {})
        self.expect_attributes(PLAYER, friendly_name="Lobby Left TV", volume_level=0.2)
        usual = ["switch.{}_power", "switch.{}_mute", "number.{}_volume", "select.{}_source"]
        renamed = {
            pattern.format("lobby_left"): f"{pattern.split('.')[0]}.mine_{number}"
            for number, pattern in enumerate(usual)
        }
        update = {"type": "config/entity_registry/update"}
        for old, new in renamed.items():
            own = {"name": "Mine", "icon": "mdi:cat"}
            self.stage.ask({**update, "entity_id": old, "new_entity_id": new, **own})
        self.expect(switch__mine_0="on", switch__mine_1="off", number__mine_2="20")

        for action, data, shown in [
            ("volume_set", {"volume_level": 0.57}, {"volume_level": 0.57}),
            ("volume_up", {}, {"volume_level": 0.62}),
            ("volume_down", {}, {"volume_level": 0.57}),
            ("volume_mute", {"is_volume_muted": True}, {"is_volume_muted": True}),
            ("volume_mute", {"is_volume_muted": False}, {"is_volume_muted": False}),
            ("select_source", {"source": "DP2"}, {"source": "DP2"}),
            ("select_source", {"source": "HDMI1"}, {"source": "HDMI1"}),
        ]:
            self.stage.call(f"media_player.{action}", PLAYER, **data)
            self.expect_attributes(PLAYER, **shown)
        for state in ["off", "on"]:
            self.stage.call(f"media_player.turn_{state}", PLAYER)
            self.expect(media_player__lobby_left_tv=state, switch__mine_0=state)
        for old, new in renamed.items():
            self.stage.ask(
                {**update, "entity_id": new, "new_entity_id": old, "name": None, "icon": None}
            )

    def test_7_a_walls_player_steps_within_bounds_and_goes_with_the_bridge(self):
        # Its members differ, so there is no volume to step from.
        self.expect_attributes(WALL_PLAYER, volume_level=None, source="HDMI1")
        self.stage.call("media_player.volume_up", WALL_PLAYER)
        self.stage.call("media_player.volume_set", WALL_PLAYER, volume_level=0.9)
        self.expect_attributes(WALL_PLAYER, volume_level=0.9)
        self.stage.call("media_player.volume_up", WALL_PLAYER)
        self.expect(number__lobby_left_volume="100", number__lobby_right_volume="100")
        self.expect_attributes(WALL_PLAYER, volume_level=1)
        stop(self.stage.bridge)
        self.expect(media_player__lobby_wall_tv="unavailable")


class UpgradedWithDeviceMessages(NewSite):
    def replace_site_with_the_released_one(self):
        stage = self.stage
        topics = [t for t, payload in stage.retained.items() if payload and t.endswith("/config")]
        # Emptying a device's topic also reaches the entities on their own, which would complain.
        for topic in sorted(topics, key=lambda topic: "/device/" in topic):
            stage.publish(topic, "", retain=True)
        eventually(lambda: self.assertEqual(stage.registered(), {}))
        (stage.folder / "sicp2mqtt.state.json").unlink(missing_ok=True)
        sample = Path(__file__).parent / f"released/{self.format}.json"
        for topic, message in json.loads(sample.read_text()).items():
            stage.publish(topic, json.dumps(message), retain=True)
        self.expect(scene__sicp_bridge_opening="unavailable", switch__lobby_left_mute="unavailable")
        eventually(self.assert_registry_is_what_is_announced)

    def identities(self):
        keys = ["id", "unique_id", "disabled_by"]
        return {id: [entry[key] for key in keys] for id, entry in self.stage.registered().items()}

    def test_1_the_bridge_starts(self):
        self.replace_site_with_the_released_one()
        self.assertIsNone(self.stage.registered()["switch.lobby_left_mute"]["entity_category"])
        before = self.identities()
        with self.stage.registry_removals() as removed:
            self.start_bridge()
        self.assertEqual(removed, [])
        after = self.identities()
        self.assertEqual({id: after.get(id) for id in before}, before)


class UpgradedWithEntityMessages(UpgradedWithDeviceMessages):
    format = "entity"
