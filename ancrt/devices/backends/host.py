"""The audio process. It owns PortAudio on one thread, and can be ended when PortAudio hangs.

Requests come on standard input and replies go to standard output. A second thread answers the
urgent ones, so that the engine is supervised while the first compiles or waits for a driver. When
the parent says so, or is gone, the process fades out and exits.
"""

import os
import pickle
import queue
import signal
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, BinaryIO

from ancrt.child_process import open_parent_pipes
from ancrt.devices.backends import devices
from ancrt.devices.backends.info import Device, Stream
from ancrt.devices.backends.library import shut_down
from ancrt.devices.backends.pickling import pickled
from ancrt.devices.backends.portaudio import SoundCard
from ancrt.devices.backends.wakefulness import without_app_nap
from ancrt.errors import AncrtError, RigError
from ancrt.realtime.engine import resampling
from ancrt.realtime.engine.messages import Layout, Model, Telemetry
from ancrt.realtime.engine.orders import Orders, OrderTaker
from ancrt.rig.rig import Rig

if TYPE_CHECKING:
    import numpy as np

    from ancrt.realtime.engine.engine import Engine

FADE_OUT_SECONDS = 0.3
LAST_CHANCE_SECONDS = 2.0
PARENT_POLL_SECONDS = 0.25
TWO_CLOCKS = (
    "The input and the output are separate devices. Unless they share a clock they drift apart; "
    "calibration measures that. One device for both is safer."
)


@dataclass(frozen=True)
class Call:
    number: int
    function: Callable[..., Any]
    """It is called with the `Host`, and then with `args`."""
    args: tuple[Any, ...]
    urgent: bool


class Host:
    """What the parent can ask for."""

    engine: "Engine"
    card: Any = None
    streaming = False

    def __init__(self) -> None:
        self._loading = threading.Lock()

    def list_devices(self) -> list[Device]:
        return devices.list_devices()

    def import_engine(self) -> None:
        """Get the slow imports done before anything waits for them."""
        import ancrt.realtime.engine.engine  # noqa: F401

    def choose(self, rig: Rig, layout: Layout) -> None:
        """Find the device, without a sound and before the wait for the compiler."""
        if rig.is_virtual:
            from ancrt.devices.backends.virtual import VirtualCard

            self.card, self._layout = VirtualCard(rig), layout
        else:
            self.card = SoundCard(rig, layout)
            self._layout = replace(self.card.layout, card_channels=self.card.channels)
        self._ratio = resampling.rate_ratio(self.card.rate, rig.control.sample_rate)

    def build(self) -> None:
        from ancrt.realtime.engine.engine import Engine

        self.engine = Engine(self._layout, self.card.rate, self._ratio)
        self._orders = OrderTaker(self.engine)

    def compile(self, algorithm: str) -> None:
        self.engine.compile(algorithm)

    def start(self) -> Stream:
        card, self.streaming = self.card, True
        warnings = card.start(self.engine) + [TWO_CLOCKS] * card.two_devices
        resampling_ms = 1000 * resampling.added_delay_seconds(card.rate, self._ratio)
        rates = card.rate, self.engine.sample_rate
        return Stream(
            card.name, card.host_api, *rates, resampling_ms, card.two_devices, tuple(warnings)
        )

    def load(self, model: Model) -> None:
        with self._loading:
            self.engine.load(model)

    def exchange(self, generation: int, orders: Orders | None, advance_seconds: float) -> Telemetry:
        """Take any new orders, renew the lease, and say what has happened since the last time."""
        # The engine is silent while it loads, and orders that it misses are sent again.
        if orders and self._loading.acquire(blocking=False):
            try:
                self._orders.take(orders)
            finally:
                self._loading.release()
        self._orders.renew_lease(generation)
        if advance_seconds:
            self.card.advance(advance_seconds)
        return self.engine.read()

    def coupling(self) -> "np.ndarray":
        """Return how much each path counts in the loaded law's gradient, (M, K)."""
        return self.engine.coupling

    def filters(self) -> "tuple[np.ndarray, np.ndarray]":
        return self.engine.filters()

    def all_filters(self) -> "tuple[np.ndarray, np.ndarray]":
        return self.engine.all_filters()

    def given(self) -> "tuple[np.ndarray, np.ndarray | None]":
        return self.engine.given()

    def change_room(self, changes: dict[str, Any]) -> None:
        self.card.change(**changes)

    def add_sound(self, sound: "np.ndarray") -> None:
        self.card.acoustics.add_sound(sound)

    def true_levels(self, first: int = 0) -> "tuple[list[np.ndarray], list[np.ndarray]]":
        """Return what a virtual rig heard in each second, at its errors and at its monitors.

        A negative `first` asks for only so many of the latest seconds.
        """
        room = self.card.acoustics
        return list(room.true_db)[first:], list(room.true_monitor_db)[first:]

    def peer_levels(self) -> "tuple[list[np.ndarray], int]":
        """Return the same at a virtual rig's peers, and how often their guards have cut control."""
        room = self.card.acoustics
        return list(room.true_peer_db), sum(peer.cuts for peer in room.peers)

    def noise_left(self) -> list[float]:
        return list(self.card.acoustics.noise_left)

    def silence(self) -> None:
        if self.streaming:
            self.engine.lease(0)

    def leave(self) -> None:
        self.silence()
        if self.streaming:
            self.engine.fall_silent(FADE_OUT_SECONDS)
        if self.card:
            self.card.close()
        shut_down()


class _Server:
    def __init__(self, source: BinaryIO, replies: BinaryIO) -> None:
        self._source, self._replies, self._host = source, replies, Host()
        self._ordinary = queue.SimpleQueue[Call | None]()
        self._urgent = queue.SimpleQueue[Call | None]()
        self._replying = threading.Lock()
        self._ending = False

    def serve(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: self._ordinary.put(None))
        for work in (self._receive, self._watch_parent, lambda: self._answer_all(self._urgent)):
            threading.Thread(target=work, daemon=True).start()
        try:
            self._answer_all(self._ordinary)
        finally:
            self._end()
            try:
                self._host.leave()
            finally:
                os._exit(0)

    def _end(self) -> None:
        """Fall silent now, and exit soon even if the driver hangs. Any thread may call this."""
        self._ending = True
        self._host.silence()
        self._ordinary.put(None)
        threading.Timer(LAST_CHANCE_SECONDS, os._exit, (0,)).start()

    def _receive(self) -> None:
        try:
            while request := pickle.load(self._source):
                (self._urgent if request.urgent else self._ordinary).put(request)
        except (EOFError, OSError, pickle.UnpicklingError):
            pass
        finally:
            self._end()

    def _watch_parent(self) -> None:
        """End once this process gets another parent.

        A dead parent's pipe stays open if it had forked.
        """
        parent = os.getppid()
        while os.getppid() == parent:
            time.sleep(PARENT_POLL_SECONDS)
        self._end()

    def _answer_all(self, requests: "queue.SimpleQueue[Call | None]") -> None:
        while (request := requests.get()) and not self._ending:
            message = pickled((request.number, self._answer(request)))
            try:
                with self._replying:
                    self._replies.write(message)
                    self._replies.flush()
            except OSError:
                self._end()

    def _answer(self, request: Call) -> Any:
        try:
            return request.function(self._host, *request.args)
        except AncrtError as error:
            return error
        except Exception as error:
            traceback.print_exc()
            return RigError(f"The audio process failed: {error!r}. The log file has the details.")


def main() -> None:
    server = _Server(*open_parent_pipes())
    with without_app_nap():
        server.serve()
