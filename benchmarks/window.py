"""The window: time until it is up, what it and the meters cost, its dropouts, and its memory.

    python benchmarks/window.py [startup] [frames] [seat] [large] [meters] [dropouts] [memory]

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
from dataclasses import replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np  # noqa: E402
from PySide6.QtCore import QEvent, QObject  # noqa: E402

from ancrt.rig.files.rig_file import revise  # noqa: E402
from ancrt.rig.presets import demonstration_rig, seat_rig, with_best_settings  # noqa: E402
from ancrt.rig.rig import Rig  # noqa: E402
from ancrt.session.internal import InternalSession  # noqa: E402
from ancrt.session.meters.levels import Meters, View  # noqa: E402
from ancrt.session.supervisor.link import layout_of  # noqa: E402
from ancrt.session.supervisor.loop import POLL_SECONDS  # noqa: E402
from calibration.result import Calibration  # noqa: E402
from gui.main import start_qt  # noqa: E402
from gui.window import Window  # noqa: E402
from tests import jack_loop  # noqa: E402
from tests.gui.driving import calibrate_and_start, open_window, pause  # noqa: E402

UNTIL_PAINTED = """
import os, time, gui.main, gui.window
gui.window.Window.paintEvent = lambda *_: (print(time.process_time(), flush=True), os._exit(0))
gui.main.main()
"""
METERED_SECONDS = 5.0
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
def controlling(rig: Rig, realtime: bool = True) -> Iterator[Window]:
    """The rig under control, with the dashboard in view."""
    with tempfile.TemporaryDirectory() as folder, open_window(Path(folder), realtime) as window:
        calibrate_and_start(window, rig)
        yield window


def large_rig(nodes: int, model_taps: int) -> Rig:
    """A following rig with four references."""
    wiring = [{"reference": 1 + k % 4, "error": 5 + k, "speaker": 1 + k} for k in range(nodes)]
    rig = with_best_settings(revise(Rig.default(), nodes=wiring))
    return revise(rig, control={"model_taps": model_taps})


def startup(_: argparse.Namespace) -> None:
    """The first of six runs only warms the caches."""
    times, processor = [], []
    for _run in range(6):
        began = time.perf_counter()
        processor.append(
            float(subprocess.check_output([sys.executable, "-c", UNTIL_PAINTED], cwd=ROOT))
        )
        times.append(time.perf_counter() - began)
    print(
        f"First paint: median {statistics.median(times[1:]):.2f} s, worst {max(times[1:]):.2f} s; "
        f"median processor time {statistics.median(processor[1:]):.2f} s"
    )


def frames(options: argparse.Namespace, rig: Rig | None = None) -> None:
    """The process's share includes supervising the rig and metering it, but not the trainer."""
    with controlling(rig or demonstration_rig()) as window:
        dashboard, session = window.dashboard, window.model.session
        paints = Paints(dashboard.overview.rnl.canvas)
        # The plot scrolls once it is full, and the forecast is a cost that comes only once.
        while window.model.meters.time < window.view.span_seconds + 1 or not session.forecast:
            assert window.model.running, session.faults
            pause(0.5)

        def watch(view: str) -> None:
            pause(0.5)
            paints.times.clear()
            metered = window.model.meters.time
            process, thread, began = time.process_time(), time.thread_time(), time.perf_counter()
            pause(options.seconds)
            elapsed = time.perf_counter() - began
            print(
                f"{len(session.rig.nodes)} nodes, {view}: {len(paints.times) / elapsed:.1f} "
                f"frames/s; {(time.thread_time() - thread) / elapsed:.1%} of a core for drawing, "
                f"{(time.process_time() - process) / elapsed:.1%} for the process; the rig ran at "
                f"{(window.model.meters.time - metered) / elapsed:.0%} of real time",
                flush=True,
            )

        for tab in range(3):
            dashboard.detail_card.tabs.setCurrentIndex(tab)
            watch(dashboard.detail_card.tabs.tabText(tab).lower())
        window.showMinimized()
        watch("minimised")
        window.hide()
        watch("hidden")
        print(f"The rig is {session.state}; {session.status().lost_samples} samples were not read")


def seat(options: argparse.Namespace) -> None:
    frames(options, seat_rig())


def large(options: argparse.Namespace) -> None:
    frames(options, large_rig(24, 2048))


def meters(_: argparse.Namespace) -> None:
    """Real readings, filled with noise, through paths that are noise too."""
    random = np.random.default_rng(0)
    for nodes, taps in ((6, 2048), (24, 2048), (64, 1024)):
        rig = revise(large_rig(nodes, taps), virtual={"realtime": False})
        with InternalSession(rig) as session, session.readings() as readings:
            reading, rate = next(readings), session.stream.sample_rate
        shape = len(reading.signals), round(rate * POLL_SECONDS)
        noise = random.normal(0, 0.01, shape).astype(np.float32)
        reading = replace(reading, signals=noise, cleaned=noise)
        subject = Meters(layout_of(rig), rate)
        paths, unused = random.normal(0, 0.01, (nodes, nodes, taps)), [np.zeros(0)] * 6
        subject.follow(View(rig, Calibration(rate, 32, paths, *unused), frozenset()))
        began = time.thread_time()
        while subject.time < METERED_SECONDS:
            reading = replace(reading, clock=reading.clock + noise.shape[1])
            if subject.feed(reading)[0]:
                subject.band_reduction_db()
        share = (time.thread_time() - began) / METERED_SECONDS
        print(f"Meters, {nodes} nodes and {taps} model taps: {share:.1%} of a core")


def dropouts(options: argparse.Namespace) -> None:
    """One stream throughout, with the window hidden and busy by turns."""
    if reason := jack_loop.missing_parts():
        print(f"Dropouts were not measured: {reason}")
        return
    counts = {False: 0, True: 0}
    with jack_loop.JackLoop("ancrt_window", period=options.period, synchronous=False) as loop:
        os.environ.update(loop.environment)
        with controlling(Rig.default(jack_loop.DEVICE)) as window:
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
    with controlling(demonstration_rig(), realtime=False) as window:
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
    parts = {
        part.__name__: part for part in (startup, frames, seat, large, meters, dropouts, memory)
    }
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
