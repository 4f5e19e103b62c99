"""Who is asking."""

from fastapi import APIRouter, Response

from dispatcher.web.described import reply, schema
from dispatcher.web.requests import TheUser, json_response

router = APIRouter(prefix="/api", tags=["users"])


@router.get("/me", responses={200: reply("The name and the role.", schema("User"))})
async def me(user: TheUser) -> Response:
    """Whose token this is. A viewer may read and ask what-if; only a controller may send events."""
    return json_response(user)
