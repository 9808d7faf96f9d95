"""Garbage collection on the window's thread alone.

Python collects in whichever thread happens to allocate, and a Qt object that is destroyed outside
its own thread can crash the program.
"""

import gc

from PySide6.QtCore import QObject, QTimer

FULL_EVERY = 120
"""One collection in so many takes in the oldest objects too, which is slow."""


class Collector(QTimer):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=1000)
        self._rounds = 0
        self.timeout.connect(self._collect)
        gc.disable()
        self.start()

    def close(self) -> None:
        self.stop()
        gc.enable()

    def _collect(self) -> None:
        self._rounds += 1
        gc.collect(2 if self._rounds % FULL_EVERY == 0 else 1)
