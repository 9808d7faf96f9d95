"""The parent's end of the audio process. Pickle here only carries our own messages down a pipe."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from ancrt.backends.info import Device
from ancrt.errors import AncrtError, RigError
from ancrt.log import open_driver_log

COMPILING_SECONDS = 600.0
DRIVER_SECONDS = 30.0


class ProcessLost(RigError):
    """The audio process has died, or no longer answers."""


class AudioProcess:
    def __init__(self) -> None:
        root = str(Path(__file__).resolve().parents[2])
        search = os.pathsep.join(filter(None, (root, os.environ.get("PYTHONPATH"))))
        with open_driver_log() as log:
            # -P: a `calibration` or `gui` folder where the user stands must not shadow ours.
            # Its own session: Ctrl-C goes to the parent alone, which then asks for a fade.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "ancrt.backends.host"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, "PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        self._replies = queue.SimpleQueue[Any]()
        self._writing, self._calling = threading.Lock(), threading.Lock()
        threading.Thread(target=self._receive, name="ancrt replies", daemon=True).start()

    def post(self, name: str, *args: Any) -> None:
        """Ask without waiting. If the process is gone, the next call finds that out."""
        self._write((False, name, args, {}))

    def call(self, name: str, *args: Any, timeout: float = DRIVER_SECONDS, **keywords: Any) -> Any:
        with self._calling:
            self._write((True, name, args, keywords))
            try:
                reply = self._replies.get(timeout=timeout)
            except queue.Empty:
                reply = ProcessLost("The audio driver does not answer. Plug the device in again.")
            except BaseException:
                # Interrupted: the reply that is still due would be taken for the next call's.
                self.close()
                raise
            if isinstance(reply, ProcessLost):
                self._process.kill()
                self._replies.put(reply)
        if isinstance(reply, AncrtError):
            raise reply
        return reply

    def close(self) -> None:
        """Fade out and end."""
        assert self._process.stdin
        with self._writing, suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(2.5)
        except subprocess.TimeoutExpired:
            self.kill()

    def kill(self) -> None:
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1.0)

    def _write(self, request: Any) -> None:
        assert self._process.stdin
        message = pickle.dumps(request, pickle.HIGHEST_PROTOCOL)
        with self._writing, suppress(OSError, ValueError):
            self._process.stdin.write(message)
            self._process.stdin.flush()

    def _receive(self) -> None:
        assert self._process.stdout
        with self._process.stdout as source, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(source))
        self._replies.put(
            ProcessLost("The audio process has ended. Check the device and reconnect.")
        )


def list_devices() -> list[Device]:
    """The sound devices that are there now. A new process looks, as PortAudio scans only once."""
    process = AudioProcess()
    try:
        return list(process.call("list_devices"))
    finally:
        process.close()
