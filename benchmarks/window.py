"""The window: time until it is up, frames a second, dropouts that it causes, and its memory.

    python benchmarks/window.py [startup] [frames] [dropouts] [memory]

It needs a display, which `xvfb-run -s "-screen 0 1366x768x24"` can provide. The dropouts need
jackd, and the memory Linux's /proc.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from PySide6.QtCore import QEvent, QObject  # noqa: E402

from ancrt.rig import VIRTUAL, Rig  # noqa: E402
from gui.main import start_qt  # noqa: E402
from gui.window import Window  # noqa: E402
from tests import jack_loop  # noqa: E402
from tests.gui.driving import calibrate_and_start, open_window, pause  # noqa: E402

UNTIL_PAINTED = """
import os, gui.main, gui.window
gui.window.Window.paintEvent = lambda *_: os._exit(0)
gui.main.main()
"""
ROUNDS, TURN_SECONDS = 60, 2.0
"""A machine's own dropouts come in bursts, which short turns share out evenly."""


class Paints(QObject):
    """When a widget was painted."""

    def __init__(self, widget: QObject) -> None:
        super().__init__(widget)
        self.times: list[float] = []
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            self.times.append(time.perf_counter())
        return False


@contextmanager
def controlling(device: str = VIRTUAL, realtime: bool = True) -> Iterator[Window]:
    """Six nodes under control, with the dashboard in view."""
    with tempfile.TemporaryDirectory() as folder, open_window(Path(folder), realtime) as window:
        calibrate_and_start(window, Rig.default(device))
        yield window


def startup(_: argparse.Namespace) -> None:
    times = []
    for _run in range(5):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", UNTIL_PAINTED], cwd=ROOT, check=True)
        times.append(time.perf_counter() - began)
    print(f"First paint: median {statistics.median(times):.2f} s, worst {max(times):.2f} s")


def frames(options: argparse.Namespace) -> None:
    with controlling() as window:
        dashboard = window.dashboard
        paints = Paints(dashboard.overview.rnl.canvas)
        while window.model.meters.time < window.view.span_seconds + 1:  # From then on it moves.
            pause(0.5)
        for tab in range(3):
            dashboard.detail_card.tabs.setCurrentIndex(tab)
            pause(0.5)
            paints.times.clear()
            processor, began = time.process_time(), time.perf_counter()
            pause(options.seconds)
            elapsed = time.perf_counter() - began
            gap = max(b - a for a, b in zip(paints.times, paints.times[1:], strict=False))
            print(
                f"With the {dashboard.detail_card.tabs.tabText(tab).lower()} in view: "
                f"{len(paints.times) / elapsed:.1f} frames/s, worst gap {1000 * gap:.0f} ms, "
                f"{(time.process_time() - processor) / elapsed:.0%} of a core"
            )


def dropouts(options: argparse.Namespace) -> None:
    """One stream throughout, with the window hidden and busy by turns."""
    if reason := jack_loop.missing_parts():
        print(f"Dropouts were not measured: {reason}")
        return
    counts = {False: 0, True: 0}
    with jack_loop.JackLoop("ancrt_window", period=options.period, synchronous=False) as loop:
        os.environ.update(loop.environment)
        with controlling(jack_loop.DEVICE) as window:
            session = window.model.session
            window.view.choose(span_seconds=10)
            for turn in range(2 * ROUNDS):
                busy = turn % 4 in (1, 2)
                window.setVisible(busy)
                window.dashboard.detail_card.tabs.setCurrentIndex(turn // 2 % 3)
                pause(0.5)
                before = session.status().dropouts
                pause(TURN_SECONDS)
                counts[busy] += session.status().dropouts - before
            state = session.state
    print(
        f"Dropouts in {ROUNDS * TURN_SECONDS:g} s each, with {options.period}-sample periods: "
        f"{counts[True]} with the dashboard busy, {counts[False]} with it hidden ({state})"
    )


def memory(options: argparse.Namespace) -> None:
    with controlling(realtime=False) as window:
        session, dashboard = window.model.session, window.dashboard
        processes = os.getpid(), session.link.process.pid
        for minute in range(1, options.minutes + 1):
            dashboard.time_card.tabs.setCurrentIndex(minute % 2)
            dashboard.detail_card.tabs.setCurrentIndex(minute % 4)
            session.tune(period=1.0 + minute % 2)
            for _ in range(30):
                session.wait(2)
                pause(0.03)
            if minute in (1, options.minutes) or minute % 10 == 0:
                ours, audio = map(_resident_mb, processes)
                print(
                    f"After {session.status().seconds / 60:.0f} min under control: window "
                    f"{ours:.1f} MB, audio process {audio:.1f} MB"
                )


def _resident_mb(process: int) -> float:
    pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main() -> None:
    parts = {part.__name__: part for part in (startup, frames, dropouts, memory)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; else all")
    parser.add_argument("--seconds", type=float, default=10, help="of counting frames, per view")
    parser.add_argument("--period", type=int, default=64, help="of the JACK server, in samples")
    parser.add_argument("--minutes", type=int, default=60, help="simulated, for the memory")
    options = parser.parse_args()
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"there is no part {unknown.pop()!r}")
    application = start_qt()
    print(f"Platform {application.platformName()}, scale {application.devicePixelRatio():g}")
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
