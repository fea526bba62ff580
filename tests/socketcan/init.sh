#!/bin/sh
# Process 1 of the guest: init.sh MODULES SCRATCH COMMAND... The guest ends when this does.
set -eu
if [ $$ -ne 1 ]; then
    echo "init.sh: this is only for process 1 of a guest kernel." >&2
    exit 2
fi
modules=$1 scratch=$2
shift 2
mount -n -t proc proc /proc
mount -n -t sysfs sysfs /sys
mount -n -t tmpfs tmpfs "$scratch"
for module in net/can/can net/can/can-raw drivers/net/can/dev/can-dev drivers/net/can/vcan; do
    insmod "$modules/kernel/$module.ko"
done
ip link add can0 type vcan
ip link set can0 up
ip link set lo up
status=0
"$@" || status=$?
echo "The guest ends with status $status"
sleep 1 # for the console to take the last lines
