"""A display that the simulator knows and the bridge does not, described in the config alone."""

from stage import TOP, Chain, Stage, StageTest, eventually

OPTION = "{{ 1 + 1 }}"


class FictionalDisplay(StageTest):
    @classmethod
    def setUpClass(cls):
        cls.stage = cls.enterClassContext(Stage())
        cls.stage.start()
        cls.stage.start_home_assistant()
        cls.chain = Chain(cls.stage, "odd", ["1:fictional"])
        series = (TOP / "tests/data/fictional.toml").read_text().replace("Vivid", f"'{OPTION}'")
        cls.config = (
            f"mqtt.url = 'mqtt://127.0.0.1:{cls.stage.mqtt_port}'\npoll.status = '1s'\n"
            f"[[bus]]\nname = 'odd'\nport = '{cls.chain.port}'\n"
            f"[[display]]\nname = 'Odd'\nid = 1\nseries = 'fictional'\n{series}"
        )
        cls.stage.start_bridge(cls.config)

    def test_1_it_appears_as_its_series_says(self):
        self.expect(
            select__odd_source="OPS",
            number__odd_backlight="80",
            select__odd_picture="Standard",
            switch__odd_eco="off",
            sensor__odd_hours="1234",
            binary_sensor__odd_door="off",
            select__odd_hdmi_format=None,
        )
        self.expect_attributes("number.odd_volume", max=60)
        self.expect_attributes("number.odd_backlight", max=100, unit_of_measurement="%")
        self.expect_attributes("select.odd_picture", options=["Standard", OPTION, "Cinema"])
        device = self.stage.devices()["Odd"]
        self.assertEqual((device["manufacturer"], device["model"]), ("Nobody", "FX 55"))
        eventually(self.assert_registry_is_what_is_announced)

    def test_2_each_kind_of_property_reaches_the_wire(self):
        self.stage.call("number.set_value", "number.odd_backlight", value=35)
        self.stage.call("select.select_option", "select.odd_picture", option=OPTION)
        self.stage.call("switch.turn_on", "switch.odd_eco")
        self.stage.call("button.press", "button.odd_reset")
        self.stage.call("select.select_option", "select.odd_source", option="HDMI1")
        frames = ["001BKLW0350", "001PICWVIV0", "001ECOW0010", "001RSTWALL0", "001MINWHD10"]
        eventually(lambda: self.assertCountEqual(self.chain.writes(), frames))
        self.expect(number__odd_backlight="35", select__odd_picture=OPTION, switch__odd_eco="on")

    def test_3_a_change_at_the_display_shows(self):
        self.chain.control("poke 001PICWCIN0")
        self.expect(select__odd_picture="Cinema")

    def test_4_a_changed_series_changes_the_entities(self):
        config = self.config.replace("backlight", "lamp").replace('write = "ECO", ', "")
        (self.stage.folder / "sicp2mqtt.toml").write_text(config)
        self.stage.call("button.press", "button.sicp_bridge_reload")
        self.expect(
            number__odd_lamp="35",
            number__odd_backlight=None,
            binary_sensor__odd_eco="on",
            switch__odd_eco=None,
        )
        eventually(self.assert_registry_is_what_is_announced)
