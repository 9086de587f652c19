import shutil
from pathlib import Path

import numpy as np
import pytest

from edge.cli.main import main
from edge.records import open_recording


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Saves text or bytes, or takes a path, and gives the recording with all its samples as `ir` and `red`."""
    folder = tmp_path_factory.mktemp("read")

    def read_all(contents, name="recording.csv", **choices):
        path = contents
        if isinstance(contents, str | bytes):
            path = folder / name
            path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        recording = open_recording(path, **choices)
        blocks = list(recording.blocks())
        recording.ir = np.concatenate([[], *(block.ir for block in blocks)])
        recording.red = np.concatenate([[], *(block.red for block in blocks)]) if recording.has_red else None
        return recording

    return read_all


@pytest.fixture
def format_1(tmp_path):
    """A copy of the permanent log. Never make it again: it stands for the logs that users have."""
    return Path(shutil.copy(Path(__file__).parent / "data" / "format-1.db", tmp_path))


@pytest.fixture
def pulseridge(capfd):
    """Runs the command in this process, and gives its exit code, standard output and standard error."""
    return lambda *arguments: (main([*map(str, arguments)]), *capfd.readouterr())
