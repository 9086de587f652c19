"""The command as a user runs it."""

import json
import socket
import urllib.request

import numpy as np
import pytest
from PIL import Image

from edge.cli.main import main
from edge.drivers import hardware
from edge.monitor import screens, settings
from edge.records.log import Log


def pixels(path):
    return np.array(Image.open(path))


def analyze(path, capfd):
    assert main(["analyze", str(path), "--jsonl"]) == 0
    return [json.loads(line) for line in capfd.readouterr().out.splitlines()]


def test_a_simulated_patient_is_measured_drawn_and_logged(simulate, tmp_path, capfd):
    run = simulate("healthy", 60.5, "--display", f"png:{tmp_path / 'pictures'}")
    assert run.exit_code == 0
    assert list(run.vitals) == list(range(1, 61))
    assert run.vitals[60]["pulse_bpm"] == pytest.approx(72, abs=2)
    assert run.vitals[60]["spo2_pct"] == pytest.approx(97, abs=1)
    assert len(list((tmp_path / "pictures").glob("0*.png"))) == 61
    assert (pixels(tmp_path / "pictures/stopped.png") == screens.not_monitoring()).all()
    (path,) = run.folder.iterdir()
    assert str(path) in run.errors
    with Log(path) as log:
        assert (log.complete, log.simulated, log.duration_s) == (True, True, 60.5)
        assert log.settings["alarms"]["pulse_bpm"] == [40, 130]
        assert next(log.gain_changes())[1]["feedback_ohms"] > 0
    assert analyze(path, capfd) == run.records


def test_a_real_recording_reads_as_it_does_in_analyze(simulate, data_dir, capfd):
    path = data_dir / "bidmc" / "bidmc_01.csv"
    live = simulate(path, 1000).vitals
    offline = [record for record in analyze(path, capfd) if record["type"] == "vitals"]
    assert len(live) == 480
    assert not any(record["spo2_pct"] for record in live.values())
    for name in ("pulse_bpm", "breath_rate_bpm"):
        pairs = [(live[record["t"]][name], record[name]) for record in offline]
        close = [abs(first - second) <= 1 for first, second in pairs if first and second]
        assert len(close) > 200
        assert np.mean(close) >= 0.95


def test_two_waveforms_that_are_not_raw_light_give_no_spo2(simulate, tmp_path):
    time_s = np.arange(3000) / 100
    wave = np.sin(2 * np.pi * 1.2 * time_s) + 0.4 * np.sin(4 * np.pi * 1.2 * time_s)
    np.savetxt(tmp_path / "two.csv", np.c_[wave / 2, wave], delimiter=",", header="a,b", comments="")
    vitals = simulate(tmp_path / "two.csv", 100, "--rate", 100, "--red", "a", "--ir", "b").vitals
    assert vitals[29]["pulse_bpm"] == pytest.approx(72, abs=2)
    assert not any(record["spo2_pct"] for record in vitals.values())


def test_the_settings_choose_board_profile_and_limits(simulate, tmp_path):
    (tmp_path / "bed.toml").write_text('[sensor]\nrate_hz = 500\n[display]\ncontroller = "sh1106"\n')
    (tmp_path / "settings.toml").write_text('board = "bed.toml"\n[alarms]\npulse_high_bpm = 120\npulse_delay_s = 0\n')
    run = simulate("infant", 25, "--config", tmp_path / "settings.toml", "--profile", "infant")
    assert list(run.ended("alarm")) == ["pulse_high"]
    with Log(run.folder / "log-000001.db") as log:
        assert (log.rate_hz, log.engine_settings.profile) == (500, "infant")


def test_a_simulation_ignores_the_system_settings(simulate, tmp_path, monkeypatch):
    monkeypatch.setattr(settings, "SYSTEM_FILE", tmp_path / "system.toml")
    settings.SYSTEM_FILE.write_text("nonsense = 1")
    assert simulate("healthy", 1).exit_code == 0


def test_without_an_spi_device_it_points_to_sim(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(hardware, "DEVICES", tmp_path)
    monkeypatch.setattr(settings, "SYSTEM_FILE", tmp_path / "none.toml")
    assert main(["run", "--data-dir", str(tmp_path / "logs")]) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert "spidev0.0" in line
    assert "--sim" in line
    assert not (tmp_path / "logs").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--sim helthy", "healthy"),
        ("--sim missing.csv", "missing.csv"),
        ("--sim missing.toml", "missing.toml"),
        ("--sim -", "must be a file"),
        ("--sim .", "folder"),
        ("--sim --rate 100", "RECORDING"),
        ("--sim --speed 0", "--speed"),
        ("--sim --speed nan", "--speed"),
        ("--sim --speed fast", "--speed"),
        ("--speed 2", "--sim"),
        ("--sim --duration -1", "--duration"),
        ("--sim --duration nan", "--duration"),
        ("--sim --display lcd", "--display"),
        ("--sim --display png:", "--display"),
        ("--sim --display png:file/pictures", "cannot make"),
        ("--sim --data-dir file", "--data-dir"),
        ("--sim --config missing.toml", "missing.toml"),
        ("--sim --web 99999", "web address"),
        ("--sim --mqtt broker", "MQTT URL"),
    ],
)
def test_a_wrong_argument_gets_one_line(arguments, cause, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(["run", "--data-dir", "logs", *arguments.split()]) == 2
    output, errors = capfd.readouterr()
    (line,) = errors.splitlines()
    assert cause in line
    assert not output
    assert not (tmp_path / "logs").exists()


def test_the_outlets_are_fed_and_a_silent_broker_stops_nothing(start):
    with socket.create_server(("127.0.0.1", 0)) as broker:
        url = f"mqtt://127.0.0.1:{broker.getsockname()[1]}/bed"
        monitor = start("--speed", 10, "--jsonl", "--web", 0, "--mqtt", url)
        address = next(line for line in monitor.stderr if b"Live page" in line).split()[-1].decode()
        next(line for line in monitor.stdout if b'"t":12.0' in line)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}live") as answer:
            assert json.load(answer)["vitals"]["t"] >= 12
        connection, _ = broker.accept()
        with connection:
            assert b"pulseridge/bed/status" in connection.recv(1000)
        monitor.terminate()
        monitor.communicate()
    assert monitor.returncode == 0
