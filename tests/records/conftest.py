import numpy as np
import pytest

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
