blueprint:
  name: Display problems
  description: >-
    Notifies when sicp2mqtt finds a problem with a display, a wall or a bus, and when the problem ends.
    Also notifies when the bridge itself has been gone for a while, and when it is back.
  domain: automation
  homeassistant:
    min_version: 2024.10.0
  input:
    notify:
      name: Notification
      description: >-
        What to do. It can use the variables `title` and `message`, and `tag`, which is the same for a
        problem and its end.
      selector:
        action:
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
            notification_id: "{{ tag }}"
    bridge_gone_for:
      name: Time without the bridge
      description: How long the bridge may be gone, as it is for a restart.
      selector:
        number: { min: 1, max: 3600, unit_of_measurement: s, mode: box }
      default: 60
    event_topic:
      name: Event topic
      description: Change this and the next if the bridge has another base topic than `sicp`.
      selector:
        text:
      default: sicp/bridge/event
    counter:
      name: The bridge's Problems sensor
      selector:
        entity:
          filter: { integration: mqtt, domain: sensor }
      default: sensor.sicp_bridge_problems

# A flood is cut short: one notification a second, and 20 may wait. Each tells the current total.
mode: queued
max: 20
max_exceeded: silent

variables:
  counter: !input counter
  bridge_gone_for: !input bridge_gone_for

triggers:
  - id: event
    trigger: mqtt
    topic: !input event_topic
    value_template: "{{ 'wanted' if value_json.event in ['problem', 'cleared'] else 'other' }}"
    payload: wanted
  - id: gone
    trigger: state
    entity_id: !input counter
    to: unavailable
    for:
      seconds: !input bridge_gone_for
  - id: back
    trigger: state
    entity_id: !input counter
    from: unavailable

conditions:
  - "{{ trigger.id != 'back' or (trigger.to_state is not none and
    (now() - trigger.from_state.last_changed).total_seconds() >= bridge_gone_for) }}"

actions:
  - variables:
      event: "{{ trigger.payload_json if trigger.id == 'event' else {} }}"
      total: "{{ states(counter) | int(0) }}"
  - variables:
      tag: "{{ counter }}/{{ event.get('topic', '') }}/{{ event.get('bus', '') }}/{{ event.get('kind', '') }}"
      title: >-
        {% if event %}
          {{ 'Problem' if event.event == 'problem' else 'Solved' }}: {{ event.name if 'name' in event else 'bus ' ~ event.bus }}
        {% else %}
          {{ 'Problem' if trigger.id == 'gone' else 'Solved' }}: the display bridge
        {% endif %}
      message: >-
        {% if trigger.id == 'gone' %}
          It has stopped or lost its broker, so nobody is watching the displays.
        {% else %}
          {{ event.get('message', 'It is back') }}. Problems now: {{ total }}.
        {% endif %}
  - sequence: !input notify
  - delay: 1
