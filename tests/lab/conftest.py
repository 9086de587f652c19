import json

import numpy as np
import pytest

from edge.cli.main import main
from edge.sim.finger import Finger
from edge.sim.patient import Patient


@pytest.fixture(scope="session")
def light():
    """Simulated infrared light, which dips with each beat."""

    def make(duration_s, rate_hz=125, **patient):
        return Finger(Patient(**patient), rate_hz).read(round(duration_s * rate_hz))[1]

    return make


@pytest.fixture(scope="session")
def write_recording():
    def write(path, samples, rate_hz=125):
        table = np.column_stack([np.arange(len(samples)) / rate_hz, samples])
        np.savetxt(path, table, "%.10g", ",", header="time_s,ppg", comments="")
        return path

    return write


@pytest.fixture
def lab(capsys):
    """Runs `pulseridge lab`, and gives its JSON or text; or, if it should fail, its last line of complaint."""

    def run(*arguments, status=0):
        capsys.readouterr()
        actual = main(["lab", *map(str, arguments)])
        out, err = capsys.readouterr()
        assert actual == status, err
        if status:
            assert out == ""
            return err.splitlines()[-1]
        return json.loads(out) if "--json" in arguments else out

    return run
