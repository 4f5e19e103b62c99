"""Secrets come from the environment or from files, so that no command line shows them."""

import codecs
import os
from pathlib import Path

from models.errors import InputError

_MOST_BYTES = 4096


def read_secret(variable: str, file: Path | None = None) -> str | None:
    """The text of `file`, else of the file named by `<variable>_FILE`, else `variable` itself."""
    named = file or os.environ.get(f"{variable}_FILE")
    if not named:
        return os.environ.get(variable) or None
    try:
        with Path(named).open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        secret = data.decode("utf-16" if is_wide else "utf-8-sig").strip()
    except OSError as error:
        raise InputError(f"{named}: cannot read the secret: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{named}: the secret is not UTF-8 text") from None
    if not secret or len(data) > _MOST_BYTES:
        raise InputError(f"{named}: a secret must have 1 to {_MOST_BYTES} bytes")
    return secret
