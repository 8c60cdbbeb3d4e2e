blueprint:
  name: Display as a media player
  description: Power, volume, mute and source of a sicp2mqtt display or group, in one entity.
  domain: template
  input:
    display:
      name: Display or group
      description: The name of its device, or the device's ID.
      selector:
        device: { filter: { integration: mqtt } }
    volume_step:
      name: Volume step
      default: 5
      selector:
        number: { min: 1, max: 50, unit_of_measurement: "%" }

# An entity is known by its attribute `sicp_property`, which it has while it is available.
# Actions get these variables afresh at each run. The states would get them only once, and miss a
# renamed entity, so they search for themselves.
variables:
  display: !input display
  step: !input volume_step
  device: "{{ device_id(display | string) or display }}"
  power_switch: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'power') | list }}
  volume_number: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'volume') | list }}
  mute_switch: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'mute') | list }}
  source_select: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'source') | list }}
  volume: "{{ volume_number | map('states') | select('is_number') | first | default(none) }}"

media_player:
  # The power switch has the device's name, and a voice assistant must tell the two apart.
  name: "{{ device_name(device) or display }} TV"
  unique_id: !input display
  device_class: tv
  availability: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'power')
      | list | count > 0 }}
  state: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'power')
      | map('states') | select('in', ['on', 'off']) | first | default(none) }}
  volume_level: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'volume')
      | map('states') | select('is_number') | map('multiply', 0.01) | map('round', 2)
      | first | default(none) }}
  is_volume_muted: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'mute')
      | map('states') | select('in', ['on', 'off']) | first | default(none) }}
  source: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'source')
      | map('states') | reject('eq', 'unknown') | first | default(none) }}
  # An outage keeps the last list, since emptying it under a source is logged as an error.
  source_list: >
    {{ device_entities(device) | select('is_state_attr', 'sicp_property', 'source')
      | map('state_attr', 'options') | first | default(this.attributes.get('source_list', [])) }}

  turn_on:
    - action: switch.turn_on
      target: { entity_id: "{{ power_switch }}" }
  turn_off:
    - action: switch.turn_off
      target: { entity_id: "{{ power_switch }}" }
  volume_mute:
    - action: "switch.turn_{{ 'on' if is_volume_muted else 'off' }}"
      target: { entity_id: "{{ mute_switch }}" }
  volume_set:
    - action: number.set_value
      target: { entity_id: "{{ volume_number }}" }
      data: { value: "{{ (volume_level * 100) | round }}" }
  volume_up:
    - condition: "{{ volume is not none }}"
    - action: number.set_value
      target: { entity_id: "{{ volume_number }}" }
      data: { value: "{{ [volume | int + step, 100] | min }}" }
  volume_down:
    - condition: "{{ volume is not none }}"
    - action: number.set_value
      target: { entity_id: "{{ volume_number }}" }
      data: { value: "{{ [volume | int - step, 0] | max }}" }
  select_source:
    - action: select.select_option
      target: { entity_id: "{{ source_select }}" }
      data: { option: "{{ source }}" }
