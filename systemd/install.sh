#!/bin/bash
set -euo pipefail
umask 022

usage="usage: install.sh [--root DIR]

Installs or updates Pulseridge and starts it as a service. Settings and logs are kept.
With --root it only writes files, under DIR, and prints the commands that it leaves out."
# shellcheck source=systemd/common.sh
source "$(dirname "$0")/common.sh"

build_inputs=(pyproject.toml setup.py MANIFEST.in README.md LICENSE csrc edge board)
needs_reboot=""

check_python() {
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "Pulseridge needs Python 3.11 or later, as in Raspberry Pi OS Bookworm or newer"
}

install_packages() {
    local package missing=() packages=(python3-venv python3-dev gcc libc6-dev libffi-dev polkitd)
    if [[ $(dpkg --print-architecture 2>/dev/null) == armhf ]]; then
        # The 32-bit wheels of numpy and Pillow do not bring their own libraries.
        packages+=(libopenblas0-pthread libopenjp2-7 python3-pil)
    fi
    for package in "${packages[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    if ((${#missing[@]})); then
        live apt-get update -qq
        live apt-get install -y --no-install-recommends "${missing[@]}"
    fi
}

list_sources() {
    find "${build_inputs[@]}" -type f ! -name '*.pyc' ! -name '*.so' ! -name '*.o' -print0 | LC_ALL=C sort -z
}

# Each version is built beside the running one, so a failed or interrupted update leaves that working.
install_program() {
    local home=$root/opt/pulseridge version
    version=$({ python3 -V && list_sources | xargs -0 sha256sum; } | sha256sum | cut -c -12)
    if [[ $(readlink "$home/current") != "$version" ]] || ! "$home/current/bin/pulseridge" --version &>/dev/null; then
        echo "building Pulseridge, which takes some minutes on a Pi"
        rm -rf "${home:?}/$version"
        build "$home/$version" || {
            rm -rf "${home:?}/$version"
            fail "the build failed, for the reason above; any earlier version is still in place"
        }
        sync -f "$home"
        ln -sfn "$version" "$home/next"
        mv -T "$home/next" "$home/current"
    fi
    put "$home/service.md" <docs/service.md
    mkdir -p "$root/usr/local/bin"
    ln -sfn "$home/current/bin/pulseridge" "$root/usr/local/bin/pulseridge"
}

# pip builds in the source folder, so it gets a copy: the checkout stays free of files that belong to root.
# A short simulated run proves the result.
build() {
    mkdir -p "$1/source" &&
        list_sources | xargs -0 cp --parents --no-preserve=mode -t "$1/source" &&
        python3 -m venv "$1" &&
        "$1/bin/python" -m pip install --quiet --disable-pip-version-check "$1/source[pi,web,mqtt]" &&
        quietly "$1/bin/pulseridge" run --sim --speed max --duration 2 --display none --data-dir "$1/source" &&
        rm -r "$1/source"
}

quietly() {
    local said
    said=$("$@" 2>&1) || { echo "$said" >&2 && false; }
}

install_files() {
    local file
    for file in "${!system_files[@]}"; do
        put "$root${system_files[$file]}" <"$file"
    done
    if [[ ! -e $root/etc/pulseridge/settings.toml ]]; then
        put "$root/etc/pulseridge/settings.toml" <edge/monitor/settings.toml
    fi
}

# Whoever ran sudo may then read the logs and run the doctor.
add_users() {
    local group
    mkdir -p "$root/etc"
    {
        cat systemd/sysusers.conf
        if [[ ${SUDO_USER:-root} != root ]] && grep -qs "^$SUDO_USER:" "$root/etc/passwd"; then
            for group in pulseridge spi i2c gpio; do echo "m $SUDO_USER $group"; done
        fi
    } | systemd-sysusers ${root:+--root "$root"} -
}

enable_buses() {
    local file text
    if ! file=$(boot_file); then
        echo "there is no config.txt, so switch SPI and I2C on yourself"
    elif ! has_block "$file"; then
        text=$(awk 1 "$file" && echo "$block_begins" && cat board/config.txt && echo "$block_ends")
        put "$file" <<<"$text"
        # The firmware can apply these at once, which saves a reboot.
        [[ -e $root/dev/spidev0.0 ]] || live dtparam spi=on || true
        [[ -e $root/dev/i2c-1 ]] || live dtparam i2c_arm=on || true
        needs_reboot=yes
    fi
}

start_service() {
    systemctl ${root:+--root "$root"} --quiet enable pulseridge.service
    live modprobe -a spidev i2c-dev || true
    live udevadm control --reload
    live udevadm trigger --settle --subsystem-match=spidev --subsystem-match=i2c-dev --subsystem-match=gpio
    live systemctl daemon-reload
    if live systemctl restart pulseridge.service; then
        [[ $root ]] || echo "Pulseridge is running."
    elif [[ ! $needs_reboot ]]; then
        fail "Pulseridge is installed but did not start; see why with: journalctl -u pulseridge -n 20"
    fi
    [[ ! $needs_reboot ]] || echo "Reboot once, so that the new bus settings and the hardware watchdog take effect."
    echo "To check the build, log out and in, then run: sudo systemctl stop pulseridge && pulseridge doctor"
}

remove_old_versions() {
    local home=$root/opt/pulseridge
    find "$home" -mindepth 1 -maxdepth 1 -type d ! -name "$(readlink "$home/current")" -exec rm -rf {} +
}

read_arguments "$@"
check_python
install_packages
install_program
add_users
install_files
enable_buses
start_service
remove_old_versions
