name: sicp2mqtt
version: "0.1.0"
slug: sicp2mqtt
description: Brings GPO Display screens on RS-232 into Home Assistant
arch: [aarch64, amd64]
startup: services
uart: true
services: ["mqtt:need"]
map:
  - type: addon_config
    read_only: false
ports:
  8080/tcp: null
ports_description:
  8080/tcp: The status page and metrics, once a token is set
options: {}
schema:
  device: device(subsystem=tty)?
  serial_server: match(^tcp://.+$)?
  scan_ids: match(^[0-9,-]+$)?
  status_page_token: password?
