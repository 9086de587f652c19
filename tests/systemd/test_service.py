"""The unit, its rules and the installer. The scripts only ever see a scratch root."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from edge.monitor.sampler import REAL_TIME_PRIORITY
from edge.monitor.settings import Settings, load_settings

CHECKOUT = Path(__file__).parents[2]
UNIT = CHECKOUT / "systemd/pulseridge.service"
CONFIG_TXT = "dtparam=audio=on\n\n[cm4]\notg_mode=1\n\n"
ACCOUNTS = {
    "passwd": "root:x:0:0::/root:/bin/sh\npi:x:1000:1000::/home/pi:/bin/sh\n",
    "group": "root:x:0:\npi:x:1000:\nspi:x:989:\n",
}

# Stands in for the slow build: `python3 -m venv DIR` leaves a program that does nothing, and a pip that may fail.
FAKE_PYTHON = """#!/bin/sh
[ "$2" = venv ] || exit 0
mkdir "$3/bin"
printf '#!/bin/sh\\n' > "$3/bin/pulseridge"
printf '#!/bin/sh\\n[ -z "$PIP_FAILS" ]\\n' > "$3/bin/python"
chmod +x "$3"/bin/*
"""


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


needs_systemd = needs("systemctl", "systemd-sysusers", "systemd-analyze")


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


class Machine:
    """A scratch root that looks like a fresh Raspberry Pi OS, and a copy of the checkout to install from."""

    def __init__(self, folder):
        self.root, self.checkout, self._tools = folder / "scratch root", folder / "my checkout", folder / "tools"
        self.boot_file = self.root / "boot/firmware/config.txt"
        files = {self.root / "etc" / name: text for name, text in ACCOUNTS.items()}
        files |= {self.boot_file: CONFIG_TXT, self._tools / "python3": FAKE_PYTHON}
        for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE", "csrc/morlet.h"):
            files[self.checkout / name] = ""
        for name in ("docs/service.md", "edge/monitor/settings.toml"):
            files[self.checkout / name] = (CHECKOUT / name).read_text()
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        (self._tools / "python3").chmod(0o755)
        for name in ("systemd", "board"):
            shutil.copytree(CHECKOUT / name, self.checkout / name)

    def run(self, script, *extra, **variables):
        variables |= {"PATH": f"{self._tools}:{os.environ['PATH']}", "SUDO_USER": "pi"}
        return run(self.checkout / "systemd" / script, "--root", self.root, *extra, env=variables, umask=0o077)

    def do(self, script):
        result = self.run(script)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def snapshot(self):
        return {
            str(path.relative_to(self.root)): path.readlink() if path.is_symlink() else path.read_bytes()
            for path in self.root.rglob("*")
            if path.is_symlink() or path.is_file()
        }


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@needs_systemd
def test_a_fresh_system_gets_an_enabled_service_its_user_and_its_buses(machine):
    said = machine.do("install.sh")
    root = machine.root
    assert run("systemctl", "--root", root, "is-enabled", "pulseridge").stdout == "enabled\n"
    assert "not run: systemctl restart pulseridge.service" in said
    assert "Reboot once" in said
    assert (root / "usr/local/bin/pulseridge").resolve().is_file()
    assert load_settings(root / "etc/pulseridge/settings.toml") == Settings()
    assert (root / "etc/pulseridge/settings.toml").stat().st_mode & 0o777 == 0o644
    assert "nologin" in next(line for line in (root / "etc/passwd").read_text().splitlines() if "pulseridge" in line)
    members = {line.split(":")[0]: line.split(":")[3] for line in (root / "etc/group").read_text().splitlines()}
    assert [members[group] for group in ("pulseridge", "spi", "i2c", "gpio")] == ["pi"] * 4
    assert machine.boot_file.read_text().startswith(CONFIG_TXT + "# Pulseridge: begin\n[all]\ndtparam=spi=on\n")


@needs_systemd
def test_a_second_run_changes_nothing_and_keeps_edits(machine):
    machine.do("install.sh")
    (machine.root / "etc/pulseridge/settings.toml").write_text("alarms.spo2_low_pct = 92\n")
    machine.boot_file.write_text(machine.boot_file.read_text() + "dtoverlay=spi1-1cs\n")
    before = machine.snapshot()
    said = machine.do("install.sh")
    assert machine.snapshot() == before
    assert not any(word in said for word in ("wrote", "building", "Reboot"))


@needs_systemd
def test_an_update_replaces_the_program_and_a_failed_one_does_not(machine):
    machine.do("install.sh")
    current = machine.root / "opt/pulseridge/current"
    old, before = current.resolve(), machine.snapshot()
    (machine.checkout / "csrc/morlet.h").write_text("newer")
    failed = machine.run("install.sh", PIP_FAILS="yes")
    assert (failed.returncode, machine.snapshot()) == (1, before)
    assert "the build failed" in failed.stderr
    machine.do("install.sh")
    assert (current / "bin/pulseridge").exists()
    assert not old.exists()


@needs_systemd
def test_uninstalling_leaves_only_logs_settings_and_accounts(machine):
    machine.do("install.sh")
    (machine.root / "var/lib/pulseridge").mkdir(parents=True)
    (machine.root / "var/lib/pulseridge/night.db").write_text("a night")
    assert "not run: systemctl stop pulseridge.service" in machine.do("uninstall.sh")
    left = machine.snapshot()
    assert {name for name in left if name.count("/") > 1} == {
        "boot/firmware/config.txt",
        "etc/pulseridge/settings.toml",
        "var/lib/pulseridge/night.db",
    }
    assert machine.boot_file.read_text() == CONFIG_TXT
    machine.do("uninstall.sh")
    assert machine.snapshot() == left


@needs_systemd
def test_an_older_boot_file_with_no_last_newline_is_extended_on_a_new_line(machine):
    machine.boot_file.unlink()
    (machine.root / "boot/config.txt").write_text("gpu_mem=16")
    machine.do("install.sh")
    assert (machine.root / "boot/config.txt").read_text().startswith("gpu_mem=16\n# Pulseridge: begin\n")


@pytest.mark.parametrize("script", ["install.sh", "uninstall.sh"])
def test_wrong_arguments_change_nothing(machine, script):
    before = machine.snapshot()
    result = machine.run(script, "--purge")
    assert (result.returncode, machine.snapshot()) == (2, before)
    assert result.stderr == f"{script}: usage: {script} [--root DIR]\n"


@needs_systemd
def test_systemd_accepts_the_installed_unit(machine):
    machine.do("install.sh")
    units = machine.root / "etc/systemd/system"
    (units / "sysinit.target").write_text("[Unit]\n")
    result = run("systemd-analyze", "verify", "--man=no", "--root", machine.root, units / UNIT.name)
    assert (result.returncode, result.stderr) == (0, "")


@needs_systemd
def test_the_unit_is_hardened():
    result = run("systemd-analyze", "security", "--offline=true", "--threshold=20", UNIT)
    assert result.returncode == 0, result.stdout


def test_the_unit_never_gives_up_and_can_reach_the_hardware():
    lines = set(UNIT.read_text().splitlines())
    assert {"Type=notify", "Restart=always", "StartLimitIntervalSec=0", f"LimitRTPRIO={REAL_TIME_PRIORITY}"} <= lines
    assert {f"DeviceAllow=char-{name} rw" for name in ("spi", "i2c", "gpiochip")} <= lines
    assert not any(line.startswith(("PrivateDevices", "PrivateUsers", "RestrictRealtime")) for line in lines)


def test_the_monitor_says_ready_and_then_feeds_the_watchdog(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")  # the kernel picks an abstract name
        manager.settimeout(60)
        address = "@" + manager.getsockname()[1:].decode()
        variables = {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000", "STATE_DIRECTORY": str(tmp_path)}
        command = [sys.executable, "-m", "edge", "run", "--sim", "--speed", "10", "--display", "none"]
        with subprocess.Popen(command, cwd=CHECKOUT, env=os.environ | variables) as monitor:
            try:
                heard = []
                while heard.count("WATCHDOG=1") < 3 or "READY=1" not in heard:
                    heard += manager.recv(4096).decode().splitlines()
            finally:
                monitor.terminate()
    assert monitor.returncode == 0
    assert len(list(tmp_path.glob("*.db"))) == 1


@needs("node")
def test_the_polkit_rule_lets_only_the_service_only_switch_off():
    cases = [["pulseridge", action] for action in ("power-off", "power-off-multiple-sessions", "reboot")]
    program = f"""
        let rule; const polkit = {{addRule: added => rule = added, Result: {{YES: "yes"}}}};
        {(CHECKOUT / "systemd/polkit.rules").read_text()}
        const cases = {json.dumps([*cases, ["pi", "power-off"]])};
        console.log(JSON.stringify(cases.map(([user, id]) => rule({{id: "org.freedesktop.login1." + id}}, {{user}}))));
    """
    assert json.loads(run("node", "-e", program).stdout) == ["yes", "yes", None, None]


@needs("shellcheck")
def test_shellcheck_finds_nothing():
    result = run("shellcheck", "-x", *CHECKOUT.glob("systemd/*.sh"), cwd=CHECKOUT)
    assert result.returncode == 0, result.stdout
