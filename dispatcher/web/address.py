"""Where HTTP listens. Kept apart from FastAPI, so that a bad address is refused at once."""

import ipaddress
import socket
from urllib.parse import urlsplit

from dispatcher.service.settings import Http
from models.errors import InputError

USUAL_PORT = 8080


def parse_address(text: str, flag: str = "--http") -> tuple[str, int]:
    """Read HOST:PORT. Without a host it is loopback, and port 0 is any free one."""
    address = text.strip().removeprefix("http://").rstrip("/")
    try:
        parts = urlsplit(f"//{address}" if ":" in address else f"//:{address}")
        if parts.port is not None and not parts.path:
            return parts.hostname or Http.host, parts.port
    except ValueError:
        pass
    raise InputError(f'{flag} "{text}" is not HOST:PORT, such as 127.0.0.1:{USUAL_PORT}')


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def listen(http: Http) -> socket.socket:
    if not is_loopback(http.host) and not http.needs_login:
        raise InputError(
            f"HTTP on {http.host} would let other machines post events; set a token in "
            "DISPATCHER_TOKEN or --token-file, give --users-file, or listen on 127.0.0.1"
        )
    family = socket.AF_INET6 if ":" in http.host else socket.AF_INET
    for port in (USUAL_PORT, 0) if http.port is None else (http.port,):
        try:
            listener = socket.create_server((http.host, port), family=family)
        except (OSError, TypeError) as error:
            failure = f"cannot listen on {http.host}:{port}: {error}"
        else:
            # Connections inherit it. Otherwise a reply's body waits 40 ms behind its header.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    raise InputError(failure)


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
