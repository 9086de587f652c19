"""Where the live page listens and who may read it."""

import ipaddress
import re
import secrets
import socket
from pathlib import Path

from edge.errors import InputError
from edge.views.outlet import read_secret

TOKEN_PATTERN = re.compile(r"[A-Za-z0-9._~-]{16,256}")
HOST_PATTERN = r"\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_-]{1,63}(?:\.[A-Za-z0-9_-]{1,63})*\.?"
HOME_DOMAINS = ("", ".local", ".lan", ".home.arpa")


class Access:
    """`address` is `[HOST:]PORT`. Beyond loopback there is always a token: from the file, or new for this run."""

    def __init__(self, address: str, token_file: Path | str | None = None) -> None:
        match = re.fullmatch(rf"(?:({HOST_PATTERN}):)?([0-9]{{1,5}})", address)
        if not match or int(match[2]) > 65535:
            raise InputError(
                f"the web address is {address!r}; it must be PORT or HOST:PORT, as in 8080 or 0.0.0.0:8080"
            )
        self.host = _bare(match[1] or "localhost")
        if self.host == "localhost":
            self.host = "127.0.0.1"
        self.port = int(match[2])
        self._is_private = _is_loopback(self.host)
        self._new_token = None if token_file or self._is_private else secrets.token_urlsafe(16)
        self.token = _read_token(token_file) if token_file else self._new_token

    def url(self, port: int) -> str:
        """What to type into a browser. A token from a file stays out of it, and so out of the journal."""
        address = _ip_address(self.host)
        host = f"[{self.host}]" if ":" in self.host else self.host
        if address and address.is_unspecified:
            host = f"{_machine_name()}.local"
        return f"http://{host}:{port}/" + (f"?token={self._new_token}" if self._new_token else "")

    def knows_host(self, host_header: str) -> bool:
        """False for a foreign name: another site could point its own at this machine and then read the page."""
        match = re.fullmatch(rf"({HOST_PATTERN})(?::[0-9]{{1,5}})?", host_header)
        if not match:
            return False
        name = _bare(match[1])
        if name == "localhost" or _is_loopback(name):
            return True
        own_names = {self.host, *(_machine_name() + domain for domain in HOME_DOMAINS)}
        return not self._is_private and (name in own_names or _ip_address(name) is not None)

    def accepts(self, token: str) -> bool:
        return self.token is None or (token.isascii() and secrets.compare_digest(token, self.token))


def _read_token(path: Path | str) -> str:
    token = "\n".join(read_secret(path, "web token file")).strip()
    if not TOKEN_PATTERN.fullmatch(token):
        raise InputError(
            f"the web token file {path} must hold one line of 16 to 256 letters, digits or . _ ~ -; "
            "`openssl rand -hex 16` makes one"
        )
    return token


def _bare(host: str) -> str:
    return host.strip("[]").rstrip(".").lower()


def _machine_name() -> str:
    return socket.gethostname().split(".")[0].lower()


def _ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _ip_address(host)
    return address is not None and address.is_loopback
