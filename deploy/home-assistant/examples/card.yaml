# A dashboard card. Add a card, choose Manual, and paste this.
type: entities
title: Lobby
show_header_toggle: false
entities:
  - entity: switch.lobby_wall_power
    name: Whole wall
  - entity: select.lobby_wall_layout
    name: Layout
  - type: section
    label: Left
  - select.lobby_left_source
  - number.lobby_left_volume
  - switch.lobby_left_mute
  - sensor.lobby_left_temperature
  - binary_sensor.lobby_left_problem
