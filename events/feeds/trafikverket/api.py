"""Trafikverket's open API: an XML question is posted, and the answer is JSON."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from events.feeds.polling import RefusedError, WebSource
from events.feeds.trafikverket.announcements import FIELDS, results_of
from models.errors import InputError
from models.files import parse_json

SCHEMA_VERSION = "1.9"
EVERYTHING = "0"
"""The change id that asks for all rows."""


class AnswerError(InputError):
    """One answer could not be used. The next may be sound."""


class Api:
    def __init__(self, source: WebSource, url: str, key: str, stations: Iterable[str]) -> None:
        self._source, self._url, self._key = source, url, key
        self._stations = tuple(stations)

    async def changes(self, days: Iterable[dt.date], since: str) -> tuple[list[Any], str]:
        """The rows of those days' trains that have changed, and the change id to ask with next."""
        question = {"content": self._question(days, since), "headers": {"Content-Type": "text/xml"}}
        try:
            body = await self._source.fetch("POST", self._url, **question)
        except RefusedError as error:
            raise InputError(f"{error}{self._explanation(error)}") from None
        try:
            results = results_of(parse_json(self._without_key(body), "the answer"), "the answer")
        except InputError as error:
            raise AnswerError(str(error)) from None
        rows = [row for result in results for row in result.get("TrainAnnouncement", [])]
        info = results[0].get("INFO") if results else None
        latest = str(info.get("LASTCHANGEID", "")) if isinstance(info, dict) else ""
        return rows, latest if latest.isdecimal() else since

    def _question(self, days: Iterable[dt.date], since: str) -> bytes:
        request = Element("REQUEST")
        SubElement(request, "LOGIN", authenticationkey=self._key)
        query = SubElement(
            request,
            "QUERY",
            objecttype="TrainAnnouncement",
            schemaversion=SCHEMA_VERSION,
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

    def _explanation(self, error: RefusedError) -> str:
        if error.status in (401, 403):
            return "; check the API key"
        with suppress(InputError):
            document = parse_json(self._without_key(error.body), "")
            try:
                results_of(document, "")
            except InputError as stated:
                return str(stated)
        return ""

    def _without_key(self, body: bytes) -> bytes:
        """An error message may quote the question."""
        return body.replace(self._key.encode(), b"***") if b'"ERROR"' in body else body
