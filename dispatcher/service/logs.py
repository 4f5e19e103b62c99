"""One log on standard error, for the project's records and its libraries' alike."""

import logging
import sys

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger


def configure_logs(level: str = "info", style: str = "auto") -> None:
    """`style` is "text", "json", or "auto" for text on a terminal and JSON elsewhere."""
    is_terminal = sys.stderr.isatty()
    renderers: list[Processor] = [structlog.processors.JSONRenderer()]
    if style == "text" or (style == "auto" and is_terminal):
        console = structlog.dev.ConsoleRenderer(
            colors=is_terminal, exception_formatter=structlog.dev.plain_traceback
        )
        renderers = [_escape_controls, console]
    common: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[
            structlog.stdlib.filter_by_level,
            *common,
            structlog.stdlib.ProcessorFormatter.wrap_for_formatter,
        ],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=common,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *renderers],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    # The link reports a lost broker once. The client library would at every attempt.
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)
    for package in ("dispatcher", "events"):
        logging.getLogger(package).setLevel(level.upper())


def printable(text: str) -> str:
    """A sender's text can then neither forge a line nor steer the terminal."""
    return text if text.isprintable() else repr(text)[1:-1]


def _escape_controls(_logger: WrappedLogger, _method: str, record: EventDict) -> EventDict:
    return {
        key: printable(value) if isinstance(value, str) and key != "exception" else value
        for key, value in record.items()
    }
