name: sicp2mqtt
version: "0.3.0"
slug: sicp2mqtt
description: Brings GPO Display screens on RS-232 into Home Assistant
arch: [aarch64, amd64]
startup: services
uart: true
services: ["mqtt:need"]
map:
  - type: app_config
    read_only: false
ingress: true
ingress_port: 8080
panel_title: Displays
panel_icon: mdi:monitor-multiple
ports:
  8080/tcp: null
ports_description:
  8080/tcp: The status page and metrics outside Home Assistant, once a token is set
options: {}
schema:
  # Not of the type device(), with which the Supervisor refuses to start while the adapter is unplugged.
  device: match(^/dev/.+$)?
  serial_server: match(^tcp://.+$)?
  scan_ids: match(^[0-9,-]+$)?
  status_page_token: password?
