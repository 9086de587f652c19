import contextlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge import tomlfile
from edge.drivers.board import Board, built_in_boards
from edge.errors import InputError
from edge.sim.scenario import Scenario, built_in_scenarios
from edge.tomlfile import Range


@dataclass(frozen=True)
class Lamp:
    name: str
    level_pct: Annotated[float, Range(1, 100)] = 50


@dataclass(frozen=True)
class Room:
    lamps: tuple[Lamp, ...] = ()
    night: Literal["dim", "off"] = "dim"
    beds: int | None = None
    folder: Path | None = None
    quiet: bool = False


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("toml") / "room.toml"

    def load(content, schema=Room):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tomlfile.load(path, schema)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_loads_however_notepad_saved_it(load, encoding):
    text = "format = 1\r\nfolder = 'logs'\r\n[[lamps]]\r\nname = 'Zoë'\r\nlevel_pct = 7\r\n"
    assert load(text.encode(encoding)) == Room((Lamp("Zoë", 7.0),), folder=Path("logs"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("nigth = 'dim'", "unknown key nigth; did you mean night?"),
        ("xyz = 1", "the keys here are lamps, night, beds, folder, quiet"),
        ("night = 'on'", "night is 'on'; it must be one of 'dim', 'off'"),
        ("beds = true", "beds is true; it must be a whole number"),
        ("beds = 1.5", "beds is 1.5; it must be a whole number"),
        ("quiet = 'no'", "it must be true or false"),
        ("lamps = [{}]", "lamps[1].name is missing"),
        ("lamps = [{name = '', level_pct = nan}]", "lamps[1].level_pct is nan; it must be a number from 1 to 100"),
        ('folder = "a\\u0000b"', "folder is 'a\\x00b'; it must be text in quotes"),
        ("format = 2", "format 2 is newer"),
        ("night = dim", "is not valid TOML: Invalid value (at line 1"),
        pytest.param("beds = " + "9" * 5000, "is not valid TOML", id="endless number"),
        pytest.param("lamps = " + "[" * 5000, "is not valid TOML", id="endless nesting"),
        ("# Zoë".encode("cp1252"), "save it as UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_cure(load, content, message):
    with pytest.raises(InputError, match=r"room\.toml.*" + re.escape(message)):
        load(content)


def test_an_unreadable_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*none\.toml: No such file"):
        tomlfile.load(tmp_path / "none.toml", Room)


REAL_FILES = [(path, Board) for path in built_in_boards().values()]
REAL_FILES += [(path, Scenario) for path in built_in_scenarios().values()]
VALUES = ["nan", "-inf", "-1", "0", "1e400", "9" * 400, "true", "''", "[]", "[[]]", "[[1, 'a']]", "{}", "2024-01-01"]


@settings(max_examples=200)
@given(st.sampled_from(REAL_FILES), st.sampled_from(VALUES), st.data())
def test_any_value_anywhere_loads_or_is_refused_by_name(load, file, value, data):
    path, schema = file
    text = path.read_text()
    line = data.draw(st.sampled_from(list(re.finditer(r"(?m)^(\w+) = .*", text))))
    try:
        assert isinstance(load(f"{text[: line.start()]}{line[1]} = {value}{text[line.end() :]}", schema), schema)
    except InputError as error:
        assert line[1] in str(error)


@given(st.binary(max_size=40))
def test_any_bytes_load_or_are_refused(load, content):
    with contextlib.suppress(InputError):
        assert isinstance(load(content), Room)
