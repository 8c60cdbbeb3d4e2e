#!/usr/bin/env bash
# Starts the bridge on the Supervisor's broker, scanning for displays if there is no config yet.
set -euo pipefail

readonly options=${ADDON_DATA:-/data}/options.json
readonly config=${ADDON_CONFIG:-/config}/sicp2mqtt.toml
readonly supervisor=${SUPERVISOR_URL:-http://supervisor}

fail() { echo "error: $1" >&2; exit 1; }
option() { jq --raw-output ".$1 // empty" "$options"; }
service() { jq --raw-output ".data.$1 // empty" <<<"$mqtt"; }

# Secrets travel by pipe and environment, so that they reach no command line and no file.
mqtt=$(curl --fail --silent --max-time 10 --retry 5 --retry-connrefused --header @- \
    "$supervisor/services/mqtt" <<<"Authorization: Bearer $SUPERVISOR_TOKEN") ||
    fail "the Supervisor knows no MQTT broker. Install and start the Mosquitto broker add-on."

scheme=mqtt
[[ $(service ssl) != true ]] || scheme=mqtts
SICP2MQTT_MQTT__URL="$scheme://$(service host):$(service port)"
SICP2MQTT_MQTT__USERNAME=$(service username)
SICP2MQTT_MQTT__PASSWORD=$(service password)
export SICP2MQTT_MQTT__URL SICP2MQTT_MQTT__USERNAME SICP2MQTT_MQTT__PASSWORD

token=$(option status_page_token)
if [[ $token ]]; then
    export SICP2MQTT_HTTP__LISTEN=0.0.0.0:8080 SICP2MQTT_HTTP__TOKEN=$token
fi

if [[ ! -e $config ]]; then
    port=$(option serial_server)
    port=${port:-$(option device)}
    [[ $port ]] || fail "there is no config yet. Choose the serial port under Configuration, and start again."
    ids=$(option scan_ids)
    found=$(sicp2mqtt scan "$port" --ids "${ids:-1-100}")
    # The broker is the Supervisor's, so the file should not seem to name one.
    sed '/^\[mqtt\]$/,/^$/d' <<<"$found" >"$config"
    echo "Wrote sicp2mqtt.toml in the add-on's config folder. Edit it to name and group the displays." >&2
fi

exec sicp2mqtt run --config "$config"
