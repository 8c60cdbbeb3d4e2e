# A toggle that keeps the displays dark on a day that the bridge's schedule does not know of.
# Add this to configuration.yaml, or use it as a package.
input_boolean:
  building_closed:
    name: Building closed
    icon: mdi:door-closed-lock

automation building_closed:
  - id: building_closes
    alias: Building closes
    triggers:
      - { trigger: state, entity_id: input_boolean.building_closed, from: "off", to: "on" }
    actions:
      - action: switch.turn_off
        target: { entity_id: switch.sicp_bridge_schedule }
      - action: scene.turn_on
        target: { entity_id: scene.sicp_bridge_closing }

  - id: building_reopens
    alias: Building reopens
    triggers:
      - { trigger: state, entity_id: input_boolean.building_closed, from: "on", to: "off" }
    actions:
      - action: switch.turn_on
        target: { entity_id: switch.sicp_bridge_schedule }
