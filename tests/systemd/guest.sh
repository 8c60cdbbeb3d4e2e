# shellcheck shell=bash
# Boots the guest that ./build-guest made, and drives it. To be sourced.
# The guest has no network device, needs no KVM, and forgets all changes when it stops.

# Only there so that a failing check ends. In seconds.
readonly PATIENCE=300

scratch=$(mktemp -d)
children=()
# What is put here appears in the guest's /mnt.
readonly share=$scratch/share
mkdir "$share"
trap 'kill "${children[@]}" 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT

# boot FOLDER BINARY: also starts that binary's simulator, for `plug` to connect.
boot() {
    local tools=$1/qemu libraries=$1/qemu/usr/lib/x86_64-linux-gnu early=$1/qemu/lib/x86_64-linux-gnu
    "$2" simulate 1-2:nex 3:dn --link "$scratch/displays" </dev/null &>"$scratch/simulator.log" &
    children+=($!)

    mkfifo "$scratch"/{agent,monitor}.{in,out}
    exec {to_agent}<>"$scratch/agent.in" {from_agent}<>"$scratch/agent.out"
    exec {to_monitor}<>"$scratch/monitor.in" {from_monitor}<>"$scratch/monitor.out"
    QEMU_MODULE_DIR=$libraries/qemu "$early/ld-linux-x86-64.so.2" --library-path "$libraries:$early" \
        "$tools/usr/bin/qemu-system-x86_64" -L "$tools/usr/share/qemu" -L "$tools/usr/share/seabios" \
        -accel tcg -cpu max -m 2G -nodefaults -nic none -display none -serial "file:$scratch/console.log" \
        -kernel "$1/kernel" -initrd "$1/initrd" -append 'root=/dev/vda rw console=ttyS0 mitigations=off loglevel=3' \
        -drive "file=$1/disk,format=raw,if=virtio,snapshot=on" -device virtio-rng -device qemu-xhci \
        -virtfs "local,path=$share,mount_tag=share,security_model=none,readonly=on" \
        -chardev "pipe,id=agent,path=$scratch/agent" -device virtio-serial \
        -device virtserialport,chardev=agent,name=agent -qmp "pipe:$scratch/monitor" </dev/null &
    children+=($!)

    monitor qmp_capabilities '{}'
    read -r -t "$PATIENCE" <&"$from_agent" || { cat "$scratch/console.log"; echo "the guest did not boot"; return 1; }
    in_guest 'systemctl is-system-running --wait >/dev/null || systemctl --failed'
}

# in_guest SCRIPT: runs it as root under `bash -e`, with its output and its exit status.
in_guest() {
    local status output
    printf '%s\n' "$(base64 --wrap 0 <<<"$1")" >&"$to_agent"
    read -r -t $((2 * PATIENCE)) status output <&"$from_agent" || { echo "the guest does not answer" >&2; exit 1; }
    base64 --decode <<<"$output"
    return "$status"
}

# monitor COMMAND ARGUMENTS: a request to QEMU itself.
monitor() {
    local answer
    printf '{"execute": "%s", "arguments": %s}\n' "$1" "$2" >&"$to_monitor"
    while read -r -t "$PATIENCE" answer <&"$from_monitor"; do
        case $answer in
        '{"return"'*) return ;;
        '{"error"'*) break ;;
        esac
    done
    echo "QEMU failed at $1: $answer" >&2
    return 1
}

# Plugs in an emulated FTDI adapter, wired to the simulator. Its serial number is the example udev rule's.
plug() {
    local wire='{"type": "serial", "data": {"device": "'$scratch/displays'"}}'
    monitor chardev-add '{"id": "wire", "backend": '"$wire}"
    monitor device_add '{"driver": "usb-serial", "id": "adapter", "chardev": "wire", "serial": "A1B2C3D4"}'
}

# QEMU can crash on a byte for an adapter that is being removed, so the guest stands still until the wire is quiet.
unplug() {
    monitor stop '{}'
    sleep 1
    monitor device_del '{"id": "adapter"}'
    monitor cont '{}'
    in_guest 'while compgen -G "/dev/ttyUSB*" >/dev/null; do sleep 0.5; done'
    monitor chardev-remove '{"id": "wire"}'
}

# expect WHAT SCRIPT: tries the script in the guest until it succeeds.
expect() {
    local output end=$((SECONDS + PATIENCE))
    until output=$(in_guest "$2"); do
        if ((SECONDS > end)); then
            in_guest 'journalctl --no-pager --lines 60'
            printf 'FAILED: %s\n%s\n%s\n' "$1" "$2" "$output"
            exit 1
        fi
        sleep 1
    done
    echo "ok: $1"
}
