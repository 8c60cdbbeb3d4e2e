# The bridge with a Mosquitto of its own, for Compose 2. docs/installing.md says what to put beside this file.
name: sicp2mqtt

services:
  sicp2mqtt:
    build:
      context: ../..
      dockerfile: deploy/docker/Dockerfile
    restart: unless-stopped
    depends_on: [mosquitto]
    environment:
      SICP2MQTT_MQTT__URL: mqtt://mosquitto:1883
      SICP2MQTT_MQTT__USERNAME: sicp2mqtt
      SICP2MQTT_MQTT__PASSWORD: ${MQTT_PASSWORD:?set MQTT_PASSWORD in .env}
      SICP2MQTT_HTTP__LISTEN: 0.0.0.0:8080
      SICP2MQTT_HTTP__TOKEN: ${HTTP_TOKEN:?set HTTP_TOKEN in .env}
      TZ: ${TZ:-UTC}
    # Not `devices`, which fails without the adapter and misses a replugged one. The container sees
    # the host's /dev, and these rules let it open the serial ports there.
    device_cgroup_rules:
      - c 188:* rw # ttyUSB
      - c 166:* rw # ttyACM
      - c 204:* rw # ttyAMA, on a Raspberry Pi
      - c 4:64 rw # ttyS0
      - c 4:65 rw # ttyS1
    group_add: ["${SERIAL_GROUP_ID:-20}"]
    volumes:
      # Some releases of runc change the mode of /dev/console to give a container a terminal. So this
      # stays read-only, and `docker compose run` needs -T.
      - /dev:/dev:ro
      # The folder, since a file that is mounted alone cannot be replaced. `setup` and the page can write
      # here only if it belongs to user 10001.
      - ./config:/etc/sicp2mqtt
      - state:/var/lib/sicp2mqtt
    ports: ["8080:8080"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set MQTT_PASSWORD in .env}
    command:
      - sh
      - -ec
      - |
        touch /mosquitto/data/passwords
        chmod 600 /mosquitto/data/passwords
        mosquitto_passwd -b /mosquitto/data/passwords sicp2mqtt "$$MQTT_PASSWORD"
        chown mosquitto: /mosquitto/data/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data
    ports: ["1883:1883"]

volumes:
  mosquitto:
  state:
