"""The users file: who may use HTTP, in which role, and the hash of each one's token."""

import hashlib
import json
import os
import re
import secrets
import tomllib
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from infrastructure.area.limits import MAX_NAME
from infrastructure.area.suggestions import did_you_mean
from models.errors import InputError
from models.files import MIB, read_text, write_file

Role = Literal["viewer", "controller"]

FORMAT = 1
MOST_BYTES = 1 * MIB
MOST_USERS = 2000
_KEYS = ("name", "role", "token_sha256")
_HEADING = "# Written by `dispatcher users`. It holds only a hash of each user's token.\n"


@dataclass(frozen=True)
class User:
    """Who is asking."""

    name: str | None
    """Null for the shared token, and where the service asks for no login."""
    role: Role


def token_hash(token: bytes) -> str:
    """A token is 256 random bits, which no guessing finds, so the hash need not be a slow one."""
    return hashlib.sha256(token).hexdigest()


def read_users(path: Path) -> dict[str, User]:
    """The users by their token's hash."""
    try:
        document = tomllib.loads(read_text(path, MOST_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if (version := document.get("format", FORMAT)) != FORMAT:
        raise InputError(f"{path}: its format is {version!r}, and this version reads {FORMAT}")
    _check_keys(document, ("format", "user"), str(path))
    entries = document.get("user", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{path}: each user is a table that begins with the line [[user]]")
    if len(entries) > MOST_USERS:
        raise InputError(f"{path}: has {len(entries)} users; the limit is {MOST_USERS}")
    users: dict[str, User] = {}
    names: set[str] = set()
    for number, entry in enumerate(entries, 1):
        place = f"{path}, user {number}"
        hashed, name, role = _read_entry(entry, place)
        if _folded(name) in names:
            raise InputError(f'{place}: there is already a user "{name}"')
        if hashed in users:
            raise InputError(f'{place}: "{name}" has the same token as "{users[hashed].name}"')
        names.add(_folded(name))
        users[hashed] = User(name, role)
    return users


def add_user(path: Path, name: str, role: Role, replaces: bool = False) -> str:
    """Make the file if need be, and return the user's new token, which is kept nowhere."""
    name = _checked_name(name, str(path))
    users = read_users(path) if path.exists() else {}
    others = _without(users, name)
    if len(others) < len(users) and not replaces:
        raise InputError(
            f'{path}: there is already a user "{name}"; --replace gives them a new role and token'
        )
    if len(others) >= MOST_USERS:
        raise InputError(f"{path}: has {MOST_USERS} users, which is the limit")
    token = secrets.token_hex(32)
    _write(path, others | {token_hash(token.encode()): User(name, role)})
    return token


def remove_user(path: Path, name: str) -> None:
    users = read_users(path)
    others = _without(users, name)
    if len(others) == len(users):
        hint = did_you_mean(name, {str(user.name): f'"{user.name}"' for user in users.values()})
        raise InputError(f'{path}: there is no user "{name[:MAX_NAME]}".{hint}')
    _write(path, others)


def _read_entry(entry: dict[str, Any], place: str) -> tuple[str, str, Role]:
    _check_keys(entry, _KEYS, place)
    for key in _KEYS:
        if not isinstance(entry.get(key), str):
            raise InputError(f'{place}: "{key}" must be given, as text in quotes')
    name, role, hashed = _checked_name(entry["name"], place), entry["role"], entry["token_sha256"]
    if (role := role.strip().lower()) not in get_args(Role):
        raise InputError(f'{place}: the role of "{name}" must be "viewer" or "controller"')
    if not re.fullmatch("[0-9a-f]{64}", hashed := hashed.strip().lower()):
        raise InputError(
            f'{place}: the token_sha256 of "{name}" must be 64 hexadecimal digits; '
            "`dispatcher users add` makes one"
        )
    return hashed, name, role


def _check_keys(table: dict[str, Any], known: tuple[str, ...], place: str) -> None:
    for key in table:
        if key not in known:
            hint = did_you_mean(key, {each: f'"{each}"' for each in known})
            hint = hint or f" The keys are {', '.join(known)}."
            raise InputError(f'{place}: there is no key "{key[:50]}".{hint}')


def _checked_name(text: str, place: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not 0 < len(name) <= MAX_NAME or not name.isprintable():
        raise InputError(f"{place}: a user's name must have 1 to {MAX_NAME} printable characters")
    return name


def _folded(name: str) -> str:
    """Names that a reader of the journal could not tell apart are one name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _without(users: Mapping[str, User], name: str) -> dict[str, User]:
    return {key: user for key, user in users.items() if _folded(str(user.name)) != _folded(name)}


def _write(path: Path, users: Mapping[str, User]) -> None:
    tables = (
        f"\n[[user]]\nname = {json.dumps(user.name, ensure_ascii=False)}\n"
        f'role = "{user.role}"\ntoken_sha256 = "{hashed}"\n'
        for hashed, user in users.items()
    )
    old = path.stat() if path.exists() else None
    write_file(path, f"{_HEADING}format = {FORMAT}\n{''.join(tables)}")
    if old:
        # The service runs as another user, and must be able to read the new file as it did the old.
        with suppress(OSError, AttributeError):
            path.chmod(old.st_mode)
            os.chown(path, old.st_uid, old.st_gid)
