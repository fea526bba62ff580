#!/usr/bin/env bash
# Each release has an environment of its own in /opt/mekik/releases, and `current` links to one.
set -euo pipefail
umask 022

usage='Installs or upgrades mekik as a service, or goes back to the release before.

  install.sh [OPTION...] MEKIK.whl [KIND.whl...]
  install.sh [OPTION...] rollback

  --restart     Stop a running service for it, and start it again. The machines stop.
  --with-data   For rollback: bring back the database and the users of that release.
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
        "${install[@]}" --constraint "$place/share/mekik/requirements.lock" "$@"; } ||
        fail "pip could not install it. Nothing has changed."
    sync -f "$place"
    touch "$place/.complete"
}

check_plant() {
    [ ! -e "$plant" ] || "$home/releases/$1/bin/mekik" check "$plant" >"$home/check.log" ||
        fail "$1 does not pass $plant; see $home/check.log. Nothing has changed."
}

stop_service() {
    has_systemd || return 0
    case $(systemctl is-active mekik.service || true) in
        inactive | failed | unknown) return ;;
    esac
    $restart || fail "mekik is running. Stop it first, or give --restart, which stops the machines."
    systemctl stop mekik.service
}

keep_data() {  # a later release may migrate the database to a format that this one cannot open
    [ -d "$data" ] || return 0
    local copy=$backups/$1
    rm -rf "$copy.part"
    mkdir -p "$copy.part"
    chmod 700 "$backups"
    find "$data" -mindepth 1 -maxdepth 1 \( -name 'mekik.db*' -o -name access \) \
        -exec cp -a -t "$copy.part" {} +
    mv -T "$copy.part" "$copy.$(date +%Y%m%d-%H%M%S-%N)"
    echo "The data of $1 is copied into $backups."
}

latest_copy() { find "$backups" -maxdepth 1 -name "$1.[0-9]*" 2>/dev/null | sort | tail -n 1; }

put_system_files() {
    local from=$home/current/share/mekik/deploy
    install -D -m 644 "$from/systemd/sysusers.conf" "$root/etc/sysusers.d/mekik.conf"
    systemd-sysusers --root="${root:-/}" "$root/etc/sysusers.d/mekik.conf"
    install -D -m 644 -t "$root/etc/systemd/system" "$from"/systemd/*.service
    mkdir -p "$root/etc/mekik" "$root/usr/local/bin"
    ln -sfn "$home/current/bin/mekik" "$root/usr/local/bin/mekik"
    if has_systemd; then systemctl daemon-reload; fi
}

switch_to() {
    local new=$1 copy=${2:-} old
    old=$(release_of current)
    if [ "$new" != "$old" ]; then
        check_plant "$new"
        stop_service
        if [ -n "$old" ]; then
            keep_data "$old"
            link previous "$old"
        fi
        if [ -n "$copy" ]; then
            rm -rf "$data"/mekik.db* "$data/access"
            find "$copy" -mindepth 1 -maxdepth 1 -exec cp -a -t "$data" {} +
        fi
        link current "$new"
    fi
    put_system_files
    find "$home/releases" -mindepth 1 -maxdepth 1 ! -name "$new" ! -name "$(release_of previous)" \
        -exec rm -rf {} +
    echo "mekik $new is installed."
    if $restart && has_systemd; then
        systemctl start mekik.service ||
            fail "It does not start. See journalctl -u mekik, or go back with: $0 rollback"
    fi
}

roll_back() {
    local before copy=
    before=$(release_of previous)
    [ -n "$before" ] || fail "There is no earlier release to go back to."
    if $with_data; then
        copy=$(latest_copy "$before" || true)
        [ -n "$copy" ] || fail "$backups has no data of $before. Leave out --with-data."
    fi
    switch_to "$before" "$copy"
}

main() {
    root='' restart=false with_data=false
    local words=() release
    while [ $# -gt 0 ]; do
        case $1 in
            --restart) restart=true ;;
            --with-data) with_data=true ;;
            --root) root=$(realpath -m "${2:?needs a folder}") && root=${root%/} && shift ;;
            -h | --help) echo "$usage" && exit ;;
            -*) bad_input "$1 is no option. See --help." ;;
            *) words+=("$1") ;;
        esac
        shift
    done
    [ ${#words[@]} -gt 0 ] || bad_input "Give a wheel file, or rollback. See --help."
    if [ "${words[*]}" != rollback ]; then
        $with_data && bad_input "--with-data is only for rollback."
        release=$(name_release "${words[@]}")
    fi
    home=$root/opt/mekik plant=$root/etc/mekik/plant.toml
    data=$root/var/lib/mekik backups=$root/var/backups/mekik
    { mkdir -p "$home/releases" && exec 9>"$home/.lock"; } || fail "Run it as root."
    flock --nonblock 9 || fail "Another install.sh is at work."
    if [ "${words[*]}" = rollback ]; then
        roll_back
    else
        build "$release" "${words[@]}"
        switch_to "$release"
    fi
}

main "$@"
