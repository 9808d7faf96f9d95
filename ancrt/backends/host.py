"""The audio process. It owns PortAudio on one thread, and can be ended when PortAudio hangs.

Requests come on standard input and replies go to standard output. When its input closes, which
is also how the parent's death shows, it fades out and exits.
"""

import os
import pickle
import queue
import signal
import threading
import time
import traceback
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO

from ancrt.backends import devices
from ancrt.backends.info import Device, Stream
from ancrt.backends.portaudio import SoundCard, shut_down
from ancrt.engine import resampling
from ancrt.engine.codes import Command
from ancrt.engine.messages import Layout, Telemetry
from ancrt.errors import AncrtError, RigError
from ancrt.rig import Rig

if TYPE_CHECKING:
    from ancrt.engine.engine import Engine

FADE_OUT_SECONDS = 0.3
LAST_CHANCE_SECONDS = 2.0
TWO_CLOCKS = (
    "The input and the output are separate devices. Unless they share a clock they drift apart; "
    "calibration measures that. One device for both is safer."
)


class Host:
    """What the parent can call. `engine.x` and `card.x` reach through."""

    engine: "Engine"
    card: Any = None
    streaming = False

    def list_devices(self) -> list[Device]:
        return devices.list_devices()

    def choose(self, rig: Rig, layout: Layout) -> None:
        """Find the device, without a sound and before the wait for the compiler."""
        if rig.is_virtual:
            from ancrt.backends.virtual import VirtualCard

            self.card = VirtualCard(rig, layout)
        else:
            self.card = SoundCard(rig, layout)
        self._layout = layout
        self._ratio = resampling.rate_ratio(self.card.rate, rig.control.sample_rate)

    def build(self) -> None:
        from ancrt.engine.engine import Engine

        layout = replace(self._layout, card_channels=getattr(self.card, "channels", (0, 0)))
        self.engine = Engine(layout, self.card.rate, self._ratio)

    def start(self) -> Stream:
        card, self.streaming = self.card, True
        warnings = card.start(self.engine) + [TWO_CLOCKS] * card.two_devices
        resampling_ms = 1000 * resampling.added_delay_seconds(card.rate, self._ratio)
        rates = card.rate, self.engine.sample_rate
        return Stream(
            card.name, card.host_api, *rates, resampling_ms, card.two_devices, tuple(warnings)
        )

    def read(self, advance_seconds: float) -> Telemetry:
        if advance_seconds:
            self.card.advance(advance_seconds)
        return self.engine.read()

    def true_levels(self) -> list[Any]:
        return list(self.card.acoustics.true_db)

    def leave(self) -> None:
        if self.streaming:
            self.engine.send(Command.STOP)
            self.engine.fall_silent(FADE_OUT_SECONDS)
        if self.card:
            self.card.close()
        shut_down()


def _receive(source: BinaryIO, requests: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            requests.put(pickle.load(source))
    except (EOFError, OSError, pickle.UnpicklingError):
        requests.put(None)
        time.sleep(LAST_CHANCE_SECONDS)
        os._exit(0)


def _answer(host: Host, name: str, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    try:
        target: Any = host
        for part in name.split("."):
            target = getattr(target, part)
        return target(*args, **keywords)
    except AncrtError as error:
        return error
    except Exception as error:
        traceback.print_exc()
        return RigError(f"The audio process failed: {error!r}. The log file has the details.")


def main() -> None:
    # Drivers and libraries print to standard output, so replies get a descriptor of their own.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, a library that looks at descriptor 0 as it loads waits behind whoever reads it.
    source = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    host, requests = Host(), queue.SimpleQueue[Any]()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: requests.put(None))
    threading.Thread(target=_receive, args=(source, requests), daemon=True).start()
    try:
        while (request := requests.get()) is not None:
            wants_reply, *call = request
            result = _answer(host, *call)
            if wants_reply:
                pickle.dump(result, replies, pickle.HIGHEST_PROTOCOL)
                replies.flush()
    finally:
        threading.Timer(LAST_CHANCE_SECONDS, os._exit, (0,)).start()
        try:
            host.leave()
        finally:
            os._exit(0)


if __name__ == "__main__":
    main()
