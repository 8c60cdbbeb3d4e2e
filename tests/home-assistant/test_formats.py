"""Discovery with a message for each entity, and the change between formats. Run in order."""

import unittest

from stage import Stage, eventually

# Home Assistant's remark when a device's topic is emptied after its entities have left it.
HARMLESS = "No device components to cleanup"
OWN_ID = "number.my_own_volume"


class Formats(unittest.TestCase):
    maxDiff = 4000

    @classmethod
    def setUpClass(cls):
        cls.stage = cls.enterClassContext(Stage())
        cls.stage.start()
        cls.stage.start_home_assistant()

    def tearDown(self):
        self.assertEqual([line for line in self.stage.all_complaints() if HARMLESS not in line], [])

    def start_bridge(self, format_, skip=()):
        """Start the bridge, and wait until Home Assistant has what it announces and no more."""
        stage = self.stage
        config = stage.config().replace("series = 'dn'", f"series = 'dn'\nskip = {list(skip)}")
        stage.start_bridge(f"home_assistant.format = '{format_}'\n{config}")
        if stage.home_assistant.poll() is not None:
            stage.start_home_assistant()
        eventually(self.assert_in_step)

        topics = [t for t, payload in stage.retained.items() if payload and t.endswith("/config")]
        platforms = {topic.split("/")[1] for topic in topics}
        if format_ == "device":
            self.assertEqual(platforms - {"time", "date", "scene"}, {"device"})
        else:
            self.assertNotIn("device", platforms)

    def assert_in_step(self):
        registered, states = self.stage.registered(), self.stage.states()
        unique_ids = {entry["unique_id"] for entry in registered.values()}
        self.assertEqual(unique_ids, set(self.stage.announced()))
        for entity_id, entry in registered.items():
            if not entry["disabled_by"]:
                state = states.get(entity_id, {}).get("state")
                self.assertNotIn(state, [None, "unavailable"], entity_id)

    def identities(self):
        keys = ["id", "unique_id", "device_id", "disabled_by", "name"]
        return {id: [entry[key] for key in keys] for id, entry in self.stage.registered().items()}

    def assert_volume_can_be_set(self, volume):
        self.stage.call("number.set_value", OWN_ID, value=volume)
        eventually(lambda: self.assertEqual(self.stage.states()[OWN_ID]["state"], str(volume)))
        self.assertIn(f"001VOLW{volume:03}0", self.stage.mixed.writes())

    def change_to(self, format_, volume):
        before = self.identities()
        # Home Assistant gives a deleted entity its IDs back, so they alone would prove nothing.
        with self.stage.registry_removals() as removed:
            self.start_bridge(format_)
        self.assertEqual(removed, [])
        self.assertEqual(self.identities(), before)
        self.assert_volume_can_be_set(volume)

    def test_1_entities_are_discovered_one_by_one(self):
        self.start_bridge("entity")
        announced = self.stage.announced()
        for entity_id, entry in self.stage.registered().items():
            self.assertEqual(entity_id, announced[entry["unique_id"]]["default_entity_id"])
        self.assertEqual(len(self.stage.devices()), 8 + 4 + 1 + 2 + 1)

        update = {"type": "config/entity_registry/update", "entity_id": "number.lobby_left_volume"}
        self.stage.ask({**update, "new_entity_id": OWN_ID, "name": "My own"})
        eventually(self.assert_in_step)
        self.assert_volume_can_be_set(11)

    def test_2_a_change_to_devices_keeps_every_entity(self):
        self.change_to("device", 12)

    def test_3_and_so_does_the_change_back(self):
        self.change_to("entity", 13)

    def test_4_entities_may_end_with_or_without_a_change_of_format(self):
        skip = []
        for format_, names in [
            ("entity", ["lux", "clock"]),
            ("device", ["temperature", "date"]),
            ("entity", ["remote", "on_time", "mute"]),
        ]:
            before = set(self.stage.registered())
            skip += names
            self.start_bridge(format_, skip)
            self.assertLess(set(self.stage.registered()), before)
        self.start_bridge("entity")

    def test_5_the_format_may_change_while_home_assistant_is_down(self):
        for format_, skip, gone in [
            ("device", ["lux"], ["sensor.dn_lux"]),
            ("entity", ["lux", "mute"], ["switch.dn_mute"]),
        ]:
            expected = {id: entry for id, entry in self.identities().items() if id not in gone}
            self.stage.stop_home_assistant()
            self.start_bridge(format_, skip)
            self.assertEqual(self.identities(), expected)
        self.assert_volume_can_be_set(14)
