"""The page, and the files that it is made of."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parent.parent / "page"
# Not the system's table: on Windows it can call a script plain text, which no browser will run.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


@router.api_route("/", methods=["GET", "HEAD"])
async def index(request: Request) -> Response:
    text = _files()["index.html"]
    if hasattr(request.app.state, "recording"):
        text = text.replace(b'data-source="live"', b'data-source="replay"')
    return HTMLResponse(text)


@router.get("/page/{name:path}")
async def part(name: str) -> Response:
    media_type = _TYPES.get(Path(name).suffix)
    if media_type is None or name not in _files():
        raise HTTPException(404, "the page has no such file")
    return Response(_files()[name], media_type=media_type)


@cache
def _files() -> dict[str, bytes]:
    """Read all at once, so that an upgrade under a running service cannot mix two versions."""
    paths = (path for path in _FOLDER.rglob("*") if path.is_file())
    return {path.relative_to(_FOLDER).as_posix(): path.read_bytes() for path in paths}
