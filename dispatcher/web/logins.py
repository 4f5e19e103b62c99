"""Tells from a request's token who is asking."""

import base64
import hmac
from pathlib import Path

import structlog

from dispatcher.service.settings import Http
from dispatcher.web.users import User, read_users, token_hash
from models.errors import InputError

log = structlog.get_logger()

ANONYMOUS = User(None, "controller")


class Logins:
    """The users file is read again whenever it changes, so a removed user is shut out at once."""

    def __init__(self, http: Http) -> None:
        self.is_required = http.needs_login
        self._token = http.token.encode() if http.token else None
        self._path = http.users_file
        self._version = _version(self._path) if self._path else None
        self._users = read_users(self._path) if self._path else {}

    def user(self, authorization: str) -> User | None:
        """None for a stranger."""
        if not self.is_required:
            return ANONYMOUS
        if not (offered := _offered_token(authorization)):
            return None
        self._keep_up()
        if user := self._users.get(token_hash(offered)):
            return user
        return ANONYMOUS if self._token and hmac.compare_digest(self._token, offered) else None

    def _keep_up(self) -> None:
        if self._path is None or (version := _version(self._path)) == self._version:
            return
        self._version = version
        try:
            self._users = read_users(self._path)
        except InputError as error:
            # A slip in an editor must not shut the whole control room out.
            log.error("the users stay as they were", cause=str(error))
        else:
            log.info("users read again", users=len(self._users))


def _version(path: Path) -> tuple[int, ...] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _offered_token(authorization: str) -> bytes:
    scheme, _, value = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return value.strip().encode("latin-1")
    try:
        return base64.b64decode(value).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
