"""Where the API listens, and whom it lets in."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version

from ...formats.source import expand_home, read_source
from ...model.errors import InputError, shown

_SHORTEST_PUBLIC_TOKEN = 16  # characters
_PACKAGES = {"fastapi": "0.100", "uvicorn": "0.23", "prometheus_client": "0.17"}


@dataclass(frozen=True)
class HttpSettings:
    """`names` are the host names by which clients know the server, beside `localhost`."""

    host: str
    port: int
    token: str = field(default="", repr=False)
    read_token: str = field(default="", repr=False)
    cert_file: str = ""
    key_file: str = ""
    names: Sequence[str] = ()


def http_settings(
    address: str,
    token_file: str = "",
    read_token_file: str = "",
    cert_file: str = "",
    key_file: str = "",
    names: Sequence[str] = (),
) -> HttpSettings | None:
    """`address` is PORT or HOST:PORT. With none, there is no API."""
    if not address:
        if token_file or read_token_file or cert_file or key_file or names:
            raise InputError("tokens, certificates and host names need an HTTP address to go with")
        return None
    if missing := [f"{name} {least}" for name, least in _PACKAGES.items() if _lacks(name, least)]:
        needed = " and ".join(missing)
        raise InputError(f'the HTTP API needs {needed}, or later: pip install ".[service]"')
    host, port = _split(address)
    token, read_token = (
        _read_token(path) if path else "" for path in (token_file, read_token_file)
    )
    if read_token and read_token == (token or read_token):
        raise InputError("a token that only reads needs another token beside it, for commands")
    if key_file and not cert_file:
        raise InputError("the key file needs a certificate file")
    if not _is_loopback(host):
        if not token:
            raise InputError(f"other computers can reach {host}, so it needs a token file")
        if min(len(token), len(read_token or token)) < _SHORTEST_PUBLIC_TOKEN:
            least = f"at least {_SHORTEST_PUBLIC_TOKEN} characters"
            raise InputError(f"other computers can reach {host}, so a token needs {least}")
    for name in names:
        if not re.fullmatch(r"[\w.-]+(:\d{1,5})?", name, re.ASCII):
            raise InputError(f"a host name is like fleet.example.com, and not {shown(name)}")
    files = (str(expand_home(path)) if path else "" for path in (cert_file, key_file))
    return HttpSettings(host, port, token, read_token, next(files), next(files), names)


def _lacks(package: str, least: str) -> bool:
    """rosdep takes the distribution's own, which may be too old."""

    def numbers(text: str) -> list[int]:
        return [int(each) for each in re.findall(r"\d+", text)]

    try:
        return numbers(version(package)) < numbers(least)
    except PackageNotFoundError:
        return True


def _split(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([\da-f:.]+)\]:|([\w.-]+):)?(\d{1,5})", address.lower(), re.ASCII)
    if not match or int(match[3]) > 65535:
        forms = "PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080"
        raise InputError(f"the HTTP address must be {forms}, not {shown(address)}")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _read_token(path: str) -> str:
    """No message quotes it."""
    token = read_source(path).text.strip()
    if not re.fullmatch(r"[!-~]{1,1000}", token):
        raise InputError(f"{path}: a token is one word of up to 1,000 printable ASCII characters")
    return token
