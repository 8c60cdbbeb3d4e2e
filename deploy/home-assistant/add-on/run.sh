#!/usr/bin/env bash
# Starts the bridge on the Supervisor's broker, or its setup if there is no config yet.
set -euo pipefail

# The tests set these variables, to put a mock in the Supervisor's place.
readonly data=${ADDON_DATA:-/data}
readonly options=$data/options.json
readonly config=${ADDON_CONFIG:-/config}/sicp2mqtt.toml
readonly listen=${ADDON_LISTEN:-0.0.0.0:8080}
readonly supervisor=${SUPERVISOR_URL:-http://supervisor}
readonly supervisor_address=${SUPERVISOR_ADDRESS:-172.30.32.2}

option() { jq --raw-output ".$1 // empty" "$options"; }

# Bash heeds no signal while a command runs in the foreground.
interruptibly() {
    "$@" &
    wait $!
}
trap 'jobs -p | xargs --no-run-if-empty kill || true; wait; exit 0' TERM

# The Supervisor answers 400 until the Mosquitto add-on has registered, which is a while after that starts.
# Secrets travel by pipe and environment, so that they reach no command line and no file.
ask_for_the_broker() {
    local answer
    answer=$(curl --fail --silent --show-error --max-time 5 --header @- "$supervisor/services/mqtt" \
        <<<"Authorization: Bearer $SUPERVISOR_TOKEN") &&
        mqtt=$(jq --exit-status '.data | select(.host and .port)' <<<"$answer")
}
service() { jq --raw-output ".$1 // empty" <<<"$mqtt"; }

if ! ask_for_the_broker; then
    echo "Waiting for a broker. Install and start the Mosquitto broker add-on." >&2
    until ask_for_the_broker 2>/dev/null; do interruptibly sleep 2; done
fi

scheme=mqtt
[[ $(service ssl) != true ]] || scheme=mqtts
SICP2MQTT_MQTT__URL="$scheme://$(service host):$(service port)"
SICP2MQTT_MQTT__USERNAME=$(service username)
SICP2MQTT_MQTT__PASSWORD=$(service password)
SICP2MQTT_HTTP__TOKEN=$(option status_page_token)
export SICP2MQTT_MQTT__URL SICP2MQTT_MQTT__USERNAME SICP2MQTT_MQTT__PASSWORD SICP2MQTT_HTTP__TOKEN
# Home Assistant has checked the login of whoever comes through ingress.
export SICP2MQTT_HTTP__LISTEN=$listen SICP2MQTT_HTTP__TRUSTED_PROXY=$supervisor_address
export SICP2MQTT_HTTP__EDIT=true
# It outlasts updates, and is in Home Assistant's backups.
export STATE_DIRECTORY=$data

[[ ! -s $config ]] || exec sicp2mqtt run --config "$config"

# An empty file, as a full disk can leave it, is no config.
rm -f "$config"
ids=$(option scan_ids)
offer=(--ids "${ids:-1-100}")
for key in device serial_server; do
    port=$(option $key)
    [[ -z $port ]] || offer+=(--port "$port")
done
exec sicp2mqtt setup --config "$config" "${offer[@]}"
