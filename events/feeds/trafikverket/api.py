"""Trafikverket's open API: an XML question is posted, and the answer is JSON."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from html import escape
from http import HTTPStatus
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from events.feeds.polling import RefusedError, WebSource
from events.feeds.trafikverket.announcements import FIELDS, error_message, results_of
from models.errors import InputError
from models.files import parse_json

NAMESPACE = "rail.trafficinfo"
SCHEMA_VERSION = "1.9"
EVERYTHING = "0"
"""The change id that asks for all rows."""


class AnswerError(InputError):
    """One answer could not be used. The next may be sound."""


class Page(NamedTuple):
    rows: list[Any]
    change_id: str
    """To ask with next."""
    cut: bool
    """The answer reached the API's size limit, and more rows are waiting."""


class Api:
    def __init__(self, source: WebSource, url: str, key: str, stations: Iterable[str]) -> None:
        self._source, self._url, self._key = source, url, key
        self._stations = tuple(stations)

    async def changes(self, days: Iterable[dt.date], since: str) -> Page:
        """The rows of those days' trains that have changed since a change id."""
        question = {"content": self._question(days, since), "headers": {"Content-Type": "text/xml"}}
        try:
            status, body = await self._source.ask("POST", self._url, self._explanation, **question)
        except RefusedError as error:
            cure = "; check the API key" if error.status in (401, 403) else ""
            raise InputError(f"{error}{cure}") from None
        try:
            results = results_of(self._parsed(body), "the answer")
        except InputError as error:
            raise AnswerError(str(error)) from None
        rows = [row for result in results for row in result.get("TrainAnnouncement", [])]
        info = results[0].get("INFO") if results else None
        latest = str(info.get("LASTCHANGEID", "")) if isinstance(info, dict) else ""
        cut = status == HTTPStatus.PARTIAL_CONTENT or any(map(error_message, results))
        return Page(rows, latest if latest.isdecimal() and len(latest) < 40 else since, cut)

    def _question(self, days: Iterable[dt.date], since: str) -> bytes:
        request = Element("REQUEST")
        SubElement(request, "LOGIN", authenticationkey=self._key)
        query = SubElement(
            request,
            "QUERY",
            objecttype="TrainAnnouncement",
            namespace=NAMESPACE,
            schemaversion=SCHEMA_VERSION,
            includedeletedobjects="true",
            changeid=since,
        )
        conditions = SubElement(query, "FILTER")
        for name, values in (
            ("LocationSignature", self._stations),
            ("ScheduledDepartureDateTime", [day.isoformat() for day in days]),
        ):
            either = SubElement(conditions, "OR")
            for value in values:
                SubElement(either, "EQ", name=name, value=value)
        for name in FIELDS:
            SubElement(query, "INCLUDE").text = name
        return tostring(request, encoding="unicode").encode()

    def _explanation(self, body: bytes) -> str:
        try:
            return error_message(self._parsed(body)["RESPONSE"]["RESULT"][0])
        except (InputError, LookupError, TypeError, AttributeError):
            return ""

    def _parsed(self, body: bytes) -> Any:
        """Without the key in any error message, which may quote the question."""
        document = parse_json(body, "the answer")
        with suppress(LookupError, TypeError, AttributeError):
            for result in document["RESPONSE"]["RESULT"]:
                if error := result.get("ERROR"):
                    text = str(error.get("MESSAGE") if isinstance(error, dict) else error)
                    result["ERROR"] = text.replace(self._key, "***").replace(
                        escape(self._key), "***"
                    )
        return document
