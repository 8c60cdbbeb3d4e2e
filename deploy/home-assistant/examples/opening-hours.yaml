# Switches the wall on for weekday opening hours. Add this to configuration.yaml, or use it as a package.
automation lobby:
  - id: lobby_opens
    alias: Lobby opens
    triggers:
      - trigger: time
        at: "07:30:00"
    conditions:
      - condition: time
        weekday: [mon, tue, wed, thu, fri]
    actions:
      # One message, and no delay: the bridge holds the rest until each display has warmed up.
      - action: mqtt.publish
        data:
          topic: sicp/lobby_wall/set
          payload: '{"power": "ON", "layout": "tiled", "volume": 20}'

  - id: lobby_closes
    alias: Lobby closes
    triggers:
      - trigger: time
        at: "19:00:00"
    actions:
      - action: switch.turn_off
        target:
          entity_id: switch.lobby_wall_power
