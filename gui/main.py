"""The `ancrt-gui` command. It imports Qt only once it knows that there is a window to show."""

import argparse
import ctypes
import io
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from ancrt.errors import InputError
from ancrt.version import VERSION

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from gui.window import Window

BAD_INPUT, NO_WINDOW = 2, 3
WITHOUT_WINDOW = "`ancrt demo` and `ancrt run` work in the terminal."


def main() -> None:
    has_terminal = sys.stderr is not None
    with _failures_shown():
        application, window = _open_window(has_terminal)
    application.exec()
    window.shut_down()


def _open_window(has_terminal: bool) -> "tuple[QApplication, Window]":
    parser = argparse.ArgumentParser(
        prog="ancrt-gui", description="Multichannel active noise control, in a window."
    )
    parser.add_argument("rig", nargs="?", type=Path, metavar="RIG", help="a rig file to open")
    parser.add_argument("--version", action="version", version=f"ancrt {VERSION}")
    parser.add_argument(
        "--demo", action="store_true", help="calibrate the virtual rig, and start control on it"
    )
    arguments = parser.parse_args()
    # The other cores belong to the audio process, and idle BLAS threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from ancrt.rig.files.rig_file import load_rig

    rig, refusal = None, ""
    try:
        rig = load_rig(arguments.rig) if arguments.rig else None
    except InputError as error:
        refusal = str(error)
    if arguments.demo and rig and not rig.is_virtual:
        refusal = (
            f"--demo makes sound only on the virtual rig. Leave it out to open {arguments.rig}."
        )
    if refusal and has_terminal:  # Otherwise the window says it.
        _refuse(refusal, BAD_INPUT)

    application = start_qt()

    from gui.model.task_queue import explain
    from gui.window import Window

    window = Window()
    sys.excepthook = lambda _, error, __: window.model.report(explain(error))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: application.exit())
    window.show()
    if refusal:
        window.model.report(refusal)
    elif arguments.demo:
        window.demonstrate(rig, arguments.rig and arguments.rig.absolute())
    elif rig:
        window.document.begin(rig, arguments.rig.absolute())
    return application, window


def start_qt() -> "QApplication":
    """The application, or a message and an exit where there can be no window."""
    places = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, places)):
        _refuse(f"There is no display to open the window on. {WITHOUT_WINDOW}", NO_WINDOW)
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        _refuse(f"Qt cannot be loaded ({error}). Install that library. {WITHOUT_WINDOW}", NO_WINDOW)
    said: list[str] = []

    def listen(kind: QtMsgType, _: object, message: str) -> None:
        said.append(message.strip().split("\n")[0].rstrip("."))
        if kind == QtMsgType.QtFatalMsg:  # Qt would abort as soon as this returns.
            remedy = "Check DISPLAY, and on X11 that libxcb-cursor0 is installed."
            cause = f"The window cannot be opened on this display ({said[0]})."
            _show(f"Error: {cause} {remedy} {WITHOUT_WINDOW}")
            os._exit(NO_WINDOW)

    qInstallMessageHandler(listen)
    application = QApplication(["ancrt-gui"])
    qInstallMessageHandler(None)
    application.setApplicationName("ancrt")
    application.setApplicationVersion(VERSION)
    return application


@contextmanager
def _failures_shown() -> Iterator[None]:
    """Show why a start failed where nothing can be printed, as from a shortcut on Windows."""
    if sys.stderr is not None:
        yield
        return
    printed = io.StringIO()
    try:
        with redirect_stdout(sys.stdout or printed), redirect_stderr(printed):
            yield
    except SystemExit:
        if printed.getvalue():
            _show(printed.getvalue())
        raise
    except Exception:
        _show(f"ancrt could not start. Try installing it again.\n\n{traceback.format_exc(-4)}")
        raise


def _show(message: str) -> None:
    """Print a message, or else put it in a box of the system's own, which needs no Qt."""
    if sys.platform == "win32" and sys.__stderr__ is None:
        ctypes.windll.user32.MessageBoxW(None, message, "ancrt", 0)
    else:
        print(message, file=sys.stderr, flush=True)


def _refuse(message: str, status: int) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)


if __name__ == "__main__":
    main()
