#!/usr/bin/env bash
# Starts the bridge on the Supervisor's broker, scanning for displays if there is no config yet.
set -euo pipefail

# The tests set these variables, to put a mock in the Supervisor's place.
readonly data=${ADDON_DATA:-/data}
readonly options=$data/options.json
readonly config=${ADDON_CONFIG:-/config}/sicp2mqtt.toml
readonly listen=${ADDON_LISTEN:-0.0.0.0:8080}
readonly supervisor=${SUPERVISOR_URL:-http://supervisor}
readonly supervisor_address=${SUPERVISOR_ADDRESS:-172.30.32.2}

readonly draft=$config.draft

say() { echo "$1" >&2; }
option() { jq --raw-output ".$1 // empty" "$options"; }

# Bash heeds no signal while a command runs in the foreground.
interruptibly() {
    "$@" &
    wait $!
}
trap 'jobs -p | xargs --no-run-if-empty kill || true; wait; exit 0' TERM
trap 'rm -f "$draft"' EXIT

# wait_until MESSAGE COMMAND...
wait_until() {
    "${@:2}" && return
    say "$1"
    until "${@:2}" 2>/dev/null; do interruptibly sleep 2; done
}

write_first_config() {
    local port ids
    port=$(option serial_server)
    port=${port:-$(option device)}
    if [[ -z $port ]]; then
        say "The serial ports are:"
        sicp2mqtt scan 2>/dev/null | grep . >&2 || say "none"
        say "error: there is no config yet. Enter the serial port under Configuration, and start again."
        exit 1
    fi
    [[ $port != /* ]] || wait_until "Waiting for $port. Plug the adapter in." test -e "$port"

    # Given a file that has text, scan adds no broker to it. And if it fails, the next start scans again.
    echo "# The add-on sets the broker, its login and the address in [http]. All else is yours to edit." >"$draft"
    ids=$(option scan_ids)
    interruptibly sicp2mqtt scan "$port" --ids "${ids:-1-100}" --output "$draft"
    mv "$draft" "$config"
    say "Wrote sicp2mqtt.toml in the add-on's config folder. Edit it to name and group the displays."
}

# The Supervisor answers 400 until the Mosquitto add-on has registered, which is a while after that starts.
# Secrets travel by pipe and environment, so that they reach no command line and no file.
ask_for_the_broker() {
    local answer
    answer=$(curl --fail --silent --show-error --max-time 5 --header @- "$supervisor/services/mqtt" \
        <<<"Authorization: Bearer $SUPERVISOR_TOKEN") &&
        mqtt=$(jq --exit-status '.data | select(.host and .port)' <<<"$answer")
}
service() { jq --raw-output ".$1 // empty" <<<"$mqtt"; }

[[ -s $config ]] || write_first_config
wait_until "Waiting for a broker. Install and start the Mosquitto broker add-on." ask_for_the_broker

scheme=mqtt
[[ $(service ssl) != true ]] || scheme=mqtts
SICP2MQTT_MQTT__URL="$scheme://$(service host):$(service port)"
SICP2MQTT_MQTT__USERNAME=$(service username)
SICP2MQTT_MQTT__PASSWORD=$(service password)
SICP2MQTT_HTTP__TOKEN=$(option status_page_token)
export SICP2MQTT_MQTT__URL SICP2MQTT_MQTT__USERNAME SICP2MQTT_MQTT__PASSWORD SICP2MQTT_HTTP__TOKEN
# Home Assistant has checked the login of whoever comes through ingress.
export SICP2MQTT_HTTP__LISTEN=$listen SICP2MQTT_HTTP__TRUSTED_PROXY=$supervisor_address
# It outlasts updates, and is in Home Assistant's backups.
export STATE_DIRECTORY=$data

exec sicp2mqtt run --config "$config"
