"""Work that blocks, done in order on a thread of its own."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Signal

from ancrt.errors import AncrtError, Cancelled
from ancrt.log import log_path, logger
from ancrt.session.supervisor.link import Progress

PROGRESS_SECONDS = 0.1
"""Within a stage, progress is shown no more often than this, as each showing paints."""


@dataclass(eq=False)
class _Task:
    done: Callable[[Any], object] | None
    failed: Callable[[str], object] | None
    cancelled: bool = False
    stage: str = ""
    shown_at: float = 0.0


def explain(error: BaseException) -> str:
    """What to tell the user. An error that we have no words for goes to the log."""
    if isinstance(error, AncrtError):
        return str(error)
    logger().error("Unexpected error in the window", exc_info=error)
    return f"Something unexpected went wrong: {error!r}. The details are in {log_path()}."


class TaskQueue(QObject):
    """Signals and callbacks arrive on the window's thread."""

    changed = Signal()
    """`busy`, `text` or `fraction` has changed."""
    failed = Signal(str)
    _progressed = Signal(str, object)
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.text = ""
        self.fraction: float | None = None
        self.error: BaseException | None = None
        """While a failure is being told, the error that it words."""
        self._tasks: list[_Task] = []
        self._thread = ThreadPoolExecutor(1, "ancrt window")
        self._closed = False
        self._progressed.connect(self._show)
        self._ended.connect(self._finish)

    @property
    def busy(self) -> bool:
        return bool(self._tasks)

    def run(
        self,
        text: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object] | None = None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Queue `work`, which `text` describes to the user.

        `done` gets its result. `failed`, or else the signal of that name, gets its error in words.
        Once it is cancelled, its progress function raises `Cancelled`, and neither is called.
        """
        if self._closed:
            return
        task = _Task(done, failed)

        def progress(stage: str, fraction: float | None) -> None:
            if task.cancelled:
                raise Cancelled("Stopped.")
            if stage != task.stage or time.monotonic() > task.shown_at + PROGRESS_SECONDS:
                task.stage, task.shown_at = stage, time.monotonic()
                self._progressed.emit(stage, fraction)

        def perform() -> None:
            self._progressed.emit(text, None)
            try:
                self._ended.emit(task, work(progress), None)
            except Cancelled:
                task.cancelled = True
                self._ended.emit(task, None, None)
            except Exception as error:
                self._ended.emit(task, None, error)

        self._tasks.append(task)
        if len(self._tasks) == 1:
            self._show(text, None)
        self._thread.submit(perform)

    def cancel(self) -> None:
        for task in self._tasks:
            task.cancelled = True

    def close(self) -> None:
        """Cancel, and wait for the thread to end."""
        self._closed = True
        self.cancel()
        self._thread.shutdown()

    def _show(self, text: str, fraction: float | None) -> None:
        self.text, self.fraction = text, fraction
        self.changed.emit()

    def _finish(self, task: _Task, result: object, error: BaseException | None) -> None:
        self._tasks.remove(task)
        try:
            if task.cancelled:
                return
            if error is not None:
                self.error = error
                (task.failed or self.failed.emit)(explain(error))
            elif task.done:
                task.done(result)
        except AncrtError as refusal:
            self.failed.emit(str(refusal))
        finally:
            self.error = None
            self.changed.emit()
