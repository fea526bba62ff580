#!/usr/bin/env bash
# Each release has an environment of its own in /opt/mekik/releases, and `current` links to one.
set -euo pipefail
umask 022

usage='Installs or upgrades mekik as a service, or goes back to the release before.

  install.sh [OPTION...] MEKIK.whl [KIND.whl...]
  install.sh [OPTION...] rollback
  install.sh [OPTION...] restore /var/backups/mekik/COPY

  --restart     Stop a running service for it, and start it again. The machines stop.
  --root DIR    Install below DIR instead of /.

PYTHON names the interpreter; by default /usr/bin/python3.'

fail() { echo "install.sh: $*" >&2; exit "${status:-1}"; }
bad_input() { status=2 fail "$@"; }

has_systemd() { [ -d "$root/run/systemd/system" ]; }
release_of() { if [ -L "$home/$1" ]; then basename "$(readlink "$home/$1")"; fi; }

link() {  # by a rename, so that a power cut leaves the old link or the new
    ln -sfn "releases/$2" "$home/.link"
    mv -T "$home/.link" "$home/$1"
}

name_release() {
    local wheel version
    for wheel in "$@"; do
        [[ -f $wheel && $wheel == *.whl ]] || bad_input "$wheel is no wheel file. See --help."
    done
    [[ $(basename "$1") =~ ^mekik-([A-Za-z0-9.+]+)- ]] || bad_input "Give mekik's own wheel first."
    version=${BASH_REMATCH[1]}
    echo "$version-$(cat -- "$@" | sha256sum | cut -c1-8)"
}

extras() {  # those that the present release has, or an upgrade would lose its adapter
    local python=$home/current/bin/python found=''
    if "$python" -I -c 'import serial' 2>/dev/null; then found+=,slcan; fi
    if "$python" -I -c 'import gs_usb' 2>/dev/null; then found+=,gs-usb; fi
    echo "${found:+[${found#,}]}"
}

build() {
    local place=$home/releases/$1
    shift
    [ -e "$place/.complete" ] && return
    echo "Making $place"
    rm -rf "$place"
    "${PYTHON:-/usr/bin/python3}" -m venv "$place" ||
        fail "Python 3.11 or newer is needed, with its venv module (on Debian, python3-venv)."
    local install=("$place/bin/pip" install --quiet --disable-pip-version-check)
    { "${install[@]}" --no-deps "$1" &&
        "${install[@]}" --constraint "$place/share/mekik/requirements.lock" \
            "$1$(extras)" "${@:2}"; } ||
        fail "pip could not install it. Nothing has changed."
    sync -f "$place"
    touch "$place/.complete"
}

check_plant() {
    local report
    [ ! -e "$plant" ] || report=$("$home/releases/$1/bin/mekik" check "$plant" 2>&1) ||
        fail "$1 does not pass $plant, so nothing has changed:"$'\n'"$report"
}

stop_service() {
    has_systemd || return 0
    case $(systemctl is-active mekik.service || true) in
        inactive | failed | unknown) return ;;
    esac
    $restart || fail "mekik is running. Stop it first, or give --restart, which stops the machines."
    systemctl stop mekik.service
}

copy_data() {  # the database and the users, from one folder into a new one
    mkdir -p "$2"
    find -H "$1" -mindepth 1 -maxdepth 1 \( -name 'mekik.db*' -o -name access \) \
        -exec cp -a -t "$2" {} +
    sync -f "$2"
}

keep_data() {  # a later release may migrate the database to a format that an earlier cannot open
    [ -d "$data" ] || return 0
    local copy
    copy=$backups/$(date +%Y%m%d-%H%M%S.%3N)-before-$1
    rm -rf "$backups/.part"
    install -d -m 700 "$backups"
    copy_data "$data" "$backups/.part"
    mv -T "$backups/.part" "$copy"
    echo "The database and the users are copied to $copy"
}

put_system_files() {
    local from=$home/current/share/mekik/deploy
    install -D -m 644 "$from/systemd/sysusers.conf" "$root/etc/sysusers.d/mekik.conf"
    systemd-sysusers --root="${root:-/}" "$root/etc/sysusers.d/mekik.conf"
    install -D -m 644 -t "$root/etc/systemd/system" "$from"/systemd/*.service
    if [ -e "$from/can-link.sh" ]; then  # a rollback may go to a release without it
        install -D -m 755 -t "$root/usr/local/libexec/mekik" "$from/can-link.sh"
    fi
    mkdir -p "$root/etc/mekik" "$root/usr/local/bin"
    ln -sfn "$home/current/bin/mekik" "$root/usr/local/bin/mekik"
    if has_systemd; then systemctl daemon-reload; fi
}

switch_to() {
    local new=$1 old
    old=$(release_of current)
    if [ "$new" != "$old" ]; then
        check_plant "$new"
        stop_service
        if [ -n "$old" ]; then keep_data "$new"; fi
        link current "$new"
        if [ -n "$old" ]; then link previous "$old"; fi
        find "$home/releases" -mindepth 1 -maxdepth 1 ! -name "$new" ! -name "$old" \
            -exec rm -rf {} +
    fi
    put_system_files
    echo "mekik $new is installed."
}

roll_back() {
    local before
    before=$(release_of previous)
    [[ -n $before && $before != "$(release_of current)" ]] ||
        fail "There is no earlier release to go back to."
    switch_to "$before"
}

restore() {
    [ -f "$1/mekik.db" ] || bad_input "$1 has no mekik.db. Give a folder of $backups."
    [ -d "$data" ] || fail "$data is not there. Start the service once, which makes it."
    stop_service
    keep_data restore
    rm -rf "$data/.part"
    copy_data "$1" "$data/.part"  # so that a full disk stops it before anything is removed
    [ -f "$data/.part/mekik.db" ] || fail "$1 could not be copied. Nothing has changed."
    rm -rf "$data"/mekik.db*
    if [ -d "$data/.part/access" ]; then rm -rf "$data/access"; fi
    mv "$data"/.part/* "$data"
    rmdir "$data/.part"
    echo "The data of $1 is restored."
}

main() {
    root='' restart=false
    local words=() release
    while [ $# -gt 0 ]; do
        case $1 in
            --restart) restart=true ;;
            --root)
                [ -n "${2:-}" ] || bad_input "--root needs a folder."
                root=$(realpath -m "$2") && root=${root%/} && shift
                ;;
            -h | --help) echo "$usage" && exit ;;
            -*) bad_input "$1 is no option. See --help." ;;
            *) words+=("$1") ;;
        esac
        shift
    done
    [ ${#words[@]} -gt 0 ] || bad_input "Give a wheel file, or rollback. See --help."
    case ${words[0]}/${#words[@]} in
        rollback/1 | restore/2) ;;
        *) release=$(name_release "${words[@]}") ;;
    esac
    home=$root/opt/mekik plant=$root/etc/mekik/plant.toml
    data=$root/var/lib/mekik backups=$root/var/backups/mekik
    { mkdir -p "$home/releases" && exec 9>"$home/.lock"; } || fail "Run it as root."
    flock --nonblock 9 || fail "Another install.sh is at work."
    case ${words[0]} in
        rollback) roll_back ;;
        restore) restore "${words[1]}" ;;
        *)
            build "$release" "${words[@]}"
            switch_to "$release"
            ;;
    esac
    if $restart && has_systemd; then
        systemctl start mekik.service || fail "It does not start. See journalctl -u mekik."
    fi
}

main "$@"
