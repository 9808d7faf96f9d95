"""The log files. Failing to write them never stops anything."""

import logging
import os
from contextlib import suppress
from functools import cache
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import BinaryIO

import platformdirs

MOST_BYTES = 1 << 20


class _QuietHandler(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """Ignore a failure to log. A full disk is reported where it matters, by the recording."""

    def doRollover(self) -> None:
        """Start a new log.

        Windows cannot rename one that another instance has open, so that grows on.
        """
        if self.stream:
            self.stream.close()
            self.stream = None
        with suppress(OSError):
            Path(self.baseFilename).replace(self.baseFilename)
            super().doRollover()


def log_path() -> Path:
    return platformdirs.user_log_path("ancrt") / "ancrt.log"


@cache
def logger() -> logging.Logger:
    result = logging.getLogger("ancrt")
    result.setLevel(logging.INFO)
    handler: logging.Handler = logging.NullHandler()
    with suppress(OSError):
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = _QuietHandler(log_path(), maxBytes=MOST_BYTES, backupCount=3, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(process)d %(levelname)s %(message)s"))
    result.addHandler(handler)
    return result


def open_driver_log() -> BinaryIO:
    """Open the file to which the audio process, and the drivers in it, print."""
    path = log_path().with_name("audio.log")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > MOST_BYTES:
            return path.open("wb")
        return path.open("ab")
    except OSError:
        return Path(os.devnull).open("wb")
