"""Where a broker is and how to log in to it."""

import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote, urlsplit

import aiomqtt

from events.secrets import read_secret
from models.errors import InputError

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_KEEPALIVE_SECONDS = 20
_ANSWER_SECONDS = 30


@dataclass(frozen=True)
class Broker:
    """`str()` gives the URL without credentials, which is safe to log."""

    host: str
    port: int
    scheme: str = "mqtt"
    path: str = ""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False, compare=False)
    is_embedded: bool = False
    """Then it speaks only MQTT 3.1.1, and comes and goes with the service."""

    @classmethod
    def from_url(
        cls,
        url: str,
        *,
        username: str | None = None,
        password: str | None = None,
        ca_file: Path | None = None,
        cert_file: Path | None = None,
        key_file: Path | None = None,
    ) -> Self:
        """Read `mqtt://`, `mqtts://`, `ws://` or `wss://[USER@]HOST[:PORT][/PATH]`."""
        # The URL may hold a password, so no message repeats it.
        expected = "write it as mqtt://HOST:PORT, or with mqtts://, ws:// or wss://"
        try:
            parts = urlsplit(url.strip() if "://" in url else f"mqtt://{url.strip()}")
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise InputError(f"the broker's URL has a bad host or port: {expected}") from None
        if parts.scheme not in _DEFAULT_PORTS or not parts.hostname or port == 0:
            raise InputError(f"the broker's URL has a bad scheme, host or port: {expected}")
        is_secure = parts.scheme in ("mqtts", "wss")
        if not is_secure and (ca_file or cert_file or key_file):
            raise InputError("certificates need a broker URL that starts with mqtts:// or wss://")
        username = username or unquote(parts.username or "") or None
        password = password or unquote(parts.password or "") or None
        if password and not username:
            raise InputError("the broker's password needs a user name: give --broker-username")
        return cls(
            parts.hostname,
            port or _DEFAULT_PORTS[parts.scheme],
            parts.scheme,
            parts.path,
            username,
            password,
            _tls_context(ca_file, cert_file, key_file) if is_secure else None,
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path}"

    def client(self, **options: Any) -> aiomqtt.Client:
        """An unconnected client for this broker. `options` go to `aiomqtt.Client`."""
        is_websocket = self.scheme.startswith("ws")
        return aiomqtt.Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            tls_context=self.tls,
            transport="websockets" if is_websocket else "tcp",
            websocket_path=(self.path or "/mqtt") if is_websocket else None,
            keepalive=_KEEPALIVE_SECONDS,
            timeout=_ANSWER_SECONDS,
            # Nagle's algorithm would hold a small message back for 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **options,
        )


def _tls_context(ca: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    if key and not certificate:
        raise InputError(f"{key}: a key needs its certificate: give --broker-cert")
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise InputError(f"{ca}: cannot read the CA certificate (PEM): {error}") from None
    if certificate:
        # Never None, or OpenSSL would stop to ask for it on the terminal.
        passphrase = read_secret("DISPATCHER_BROKER_KEY_PASSWORD") or ""
        try:
            context.load_cert_chain(certificate, key, passphrase)
        except OSError as error:
            raise InputError(
                f"{certificate}: cannot read the client certificate and its key (PEM): {error}"
            ) from None
    return context
