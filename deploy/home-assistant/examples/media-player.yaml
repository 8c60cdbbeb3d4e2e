# One display as a media player, which MQTT discovery cannot announce.
# Add this to configuration.yaml, or use it as a package.
template:
  # A media player's volume goes from 0 to 1.
  - sensor:
      - name: Lobby Left volume level
        unique_id: lobby_left_volume_level
        state: "{{ states('number.lobby_left_volume') | float(0) / 100 }}"

media_player:
  - platform: universal
    name: Lobby Left
    unique_id: lobby_left_player
    device_class: tv
    state_template: "{{ 'on' if is_state('switch.lobby_left_power', 'on') else 'off' }}"
    attributes:
      is_volume_muted: switch.lobby_left_mute
      volume_level: sensor.lobby_left_volume_level
      source: select.lobby_left_source
      source_list: select.lobby_left_source|options
    commands:
      turn_on:
        action: switch.turn_on
        target: { entity_id: switch.lobby_left_power }
      turn_off:
        action: switch.turn_off
        target: { entity_id: switch.lobby_left_power }
      volume_mute:
        action: "switch.turn_{{ 'on' if is_volume_muted else 'off' }}"
        target: { entity_id: switch.lobby_left_mute }
      volume_set:
        action: number.set_value
        target: { entity_id: number.lobby_left_volume }
        data: { value: "{{ (volume_level * 100) | round }}" }
      select_source:
        action: select.select_option
        target: { entity_id: select.lobby_left_source }
        data: { option: "{{ source }}" }
