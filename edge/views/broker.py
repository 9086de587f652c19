"""Where an MQTT broker is, how to sign in, and the name that a monitor goes by there."""

import hashlib
import re
import socket
import ssl
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

from edge.errors import InputError
from edge.views.outlet import read_secret

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
MAX_NAME_LENGTH = 64
# The board's serial number comes first, because copies of one SD card share a machine id.
MACHINE_ID_FILES = (Path("/sys/firmware/devicetree/base/serial-number"), Path("/etc/machine-id"))


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    uses_tls: bool
    monitor_name: str
    """The URL's path, or empty."""

    @classmethod
    def from_url(cls, url: str) -> "Broker":
        # Checked first, so that no later message can repeat a password.
        if "@" in url:
            raise InputError("the MQTT URL holds a user name or password; put them in a credentials file instead")
        malformed = InputError(f"the MQTT URL is {url!r}; it must be mqtt://HOST[:PORT][/NAME], or mqtts:// for TLS")
        try:
            parts = urlsplit(url)
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port
        except ValueError:
            raise malformed from None
        if parts.scheme not in DEFAULT_PORTS or not re.fullmatch(r"[\w.:%-]+", host) or port == 0 or parts.query:
            raise malformed
        return cls(host, port or DEFAULT_PORTS[parts.scheme], parts.scheme == "mqtts", unquote(parts.path.strip("/")))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def read_credentials(path: Path | str) -> tuple[str, str]:
    lines = read_secret(path, "MQTT credentials file")
    fields = lines[0].split(":", 1) if len(lines) == 1 else lines
    if len(fields) != 2 or not fields[0].strip():
        raise InputError(f"the MQTT credentials file {path} must hold a user name on one line, a password on the next")
    return fields[0].strip(), fields[1]


def tls_context(ca_file: Path | str | None) -> ssl.SSLContext:
    """Checks the broker's certificate and name, against `ca_file` or else the system's authorities."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError as error:
        raise InputError(f"the MQTT CA file {ca_file} holds no PEM certificate") from error
    except OSError as error:
        raise InputError(f"cannot read the MQTT CA file {ca_file}: {error.strerror}") from error


def default_name() -> str:
    """Every new Pi is called raspberrypi, so the host name alone would mix two beds' readings."""
    host = socket.gethostname().split(".")[0][: MAX_NAME_LENGTH - 7]
    for path in MACHINE_ID_FILES:
        try:
            return f"{host}-{_short_hash(path.read_bytes())}"
        except OSError:
            continue
    return host


def topic_id(name: str) -> str:
    """`name` in the letters that topics and Home Assistant allow. Different names keep different ids."""
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(f"the monitor's MQTT name is {name!r}; it must be 1 to {MAX_NAME_LENGTH} printable characters")
    plain = "-".join(re.findall(r"[A-Za-z0-9_-]+", name))
    return name if plain == name else f"{plain or 'bed'}-{_short_hash(name.encode())}"


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(b"pulseridge" + content).hexdigest()[:6]
