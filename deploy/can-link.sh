#!/bin/sh
# The work of mekik-can@.service: `can-link.sh up can0`, and then `can-link.sh watch can0`.
set -eu
: "${BITRATE:=1000000}" "${TXQUEUELEN:=10}" "${RESTART_MS:=100}"

bad_input() { echo "can-link.sh: $*" >&2; exit 2; }

up() {
    ip link set dev "$link" down
    ip link set dev "$link" type can bitrate "$BITRATE"
    # On its own, since a driver that cannot restart (gs_usb) may refuse it, even when it is 0.
    ip link set dev "$link" type can restart-ms "$RESTART_MS" 2>/dev/null ||
        echo "The driver of $link does not take restart-ms."
    ip link set dev "$link" txqueuelen "$TXQUEUELEN" up
}

is_bus_off() {
    details=$(ip -details link show dev "$link") || exit
    case $details in
        *"state BUS-OFF"*) return 0 ;;
        *) return 1 ;;
    esac
}

# It runs for every driver, so that one that takes restart-ms but never acts on it is covered too.
watch() {
    [ "$RESTART_MS" -gt 0 ] || return 0
    while sleep 0.25; do
        is_bus_off || continue
        sleep "${RESTART_MS}e-3" # the kernel goes first, if it can
        is_bus_off || continue
        echo "$link is bus-off. Restarting it."
        ip link set dev "$link" down # this also drops the frames that were waiting
        ip link set dev "$link" up
    done
}

case $RESTART_MS in
    *[!0-9]*) bad_input "RESTART_MS is $RESTART_MS. Give whole milliseconds, such as 100." ;;
esac
link=${2:-}
case ${1:-}/$# in
    up/2) up ;;
    watch/2) watch ;;
    *) bad_input "Give up or watch, and a link such as can0." ;;
esac
