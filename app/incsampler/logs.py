"""Logs on standard error: one JSON object a line, or plain text for a person."""

import logging
import sys
import time
from contextvars import ContextVar

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
log = logging.getLogger("incsampler")


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        fields = dict(getattr(record, "fields", ()))
        if current := request_id.get():
            fields["request_id"] = current
        if record.exc_info:
            fields["error"] = self.formatException(record.exc_info)
        return self.line(record.created, record.levelname.lower(), record.getMessage(), fields)

    def line(self, created: float, level: str, message: str, fields: dict[str, object]) -> str:
        stamp = f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(created))}.{int(created % 1 * 1000):03}Z"
        if self._as_json:
            return orjson.dumps({"time": stamp, "level": level, "message": message, **fields}, default=str).decode()
        error = f"\n{fields.pop('error')}" if "error" in fields else ""
        return " ".join([stamp, level, message, *(f"{name}={value!r}" for name, value in fields.items())]) + error


def configure(level: str, style: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(style == "json" or (style == "auto" and not sys.stderr.isatty())))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.logThreads = logging.logMultiprocessing = False
    log.setLevel(level.upper())
    # RQ adds handlers of its own to a logger that has no level.
    for name in ("rq.worker", "rq.job"):
        logging.getLogger(name).setLevel(logging.WARNING)


def event(message: str, level: int = logging.INFO, **fields: object) -> None:
    if log.isEnabledFor(level):
        log.handle(log.makeRecord(log.name, level, "", 0, message, (), None, extra={"fields": fields}))
