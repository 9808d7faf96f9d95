"""A sound card, through PortAudio. The only user of sounddevice's private names."""

import sys
import time
from typing import TYPE_CHECKING, Any

from ancrt.backends import devices, priority
from ancrt.backends.devices import Entry
from ancrt.engine.messages import Layout
from ancrt.errors import InputError, RigError
from ancrt.rig import Rig

if TYPE_CHECKING:
    from ancrt.engine.engine import Engine

FIRST_CALLBACK_SECONDS = 10.0


class SoundCard:
    def __init__(self, rig: Rig, layout: Layout) -> None:
        self._library, self._audio = devices.portaudio(), rig.audio
        self._entries = devices.choose(rig.audio, devices.entries())
        self._channels = layout.input_channels, layout.output_channels
        self.name, self.host_api = self._entries[0]["name"], self._entries[0]["host_api"]
        self.two_devices = self._entries[0]["index"] != self._entries[1]["index"]
        self._stream: Any = None
        for kind, entry, needed in self._sides():
            if needed > (present := entry[f"max_{kind}_channels"]):
                raise InputError(
                    f"The rig uses {kind} {needed}, and {entry['name']!r} has only {present}. "
                    "Correct the channel numbers, or choose a device with more channels."
                )
        self._extra = extra_settings(self._library, self.host_api, rig.audio.exclusive)
        self.rate = self._choose_rate(rig.control.sample_rate)

    def start(self, engine: "Engine") -> list[str]:
        """Start calling the engine, and return any warnings."""
        library = self._library
        blocksize, latency = buffering(self.host_api, self._audio.buffer_size, self.rate)
        try:
            self._stream = library._StreamBase(
                kind="duplex",
                samplerate=self.rate,
                blocksize=blocksize,
                device=tuple(entry["index"] for entry in self._entries),
                channels=self._channels,
                dtype="float32",
                latency=latency,
                extra_settings=self._extra,
                callback=engine.callback.address,
                userdata=library._ffi.cast("void *", engine.address),
                wrap_callback=None,
                dither_off=True,
            )
            self._stream.start()
        except library.PortAudioError as error:
            raise RigError(
                f"Cannot open {self.name!r}: {error}. Close other programs that use it, or try "
                "another buffer_size or sample_rate."
            ) from error
        deadline = time.monotonic() + FIRST_CALLBACK_SECONDS
        while (thread := engine.thread) is None:
            if time.monotonic() > deadline:
                raise RigError(
                    f"{self.name!r} opened, but delivers no sound. Check its clock source, and "
                    "plug it in again."
                )
            time.sleep(0.005)
        refusal = priority.raise_priority(thread)
        return [refusal] if refusal else []

    def close(self) -> None:
        """May never return once the device is gone."""
        if self._stream:
            self._stream.stop()  # Unlike abort, it lets the end of the fade play.
            self._stream.close()

    def _sides(self) -> list[tuple[str, Entry, int]]:
        return list(zip(("input", "output"), self._entries, self._channels, strict=True))

    def _choose_rate(self, control_rate: int) -> float:
        """The card's own rate if it suits, as any other may go through a slow converter."""
        native = round(self._entries[0]["default_samplerate"])
        candidates = dict.fromkeys((native, 48000, control_rate, 96000, 44100))
        ordered = sorted(candidates, key=lambda rate: rate % control_rate != 0)
        for rate in [self._audio.sample_rate] if self._audio.sample_rate else ordered:
            sides = self._sides()
            if all(devices.accepts(e, kind, rate, count, self._extra) for kind, e, count in sides):
                return float(rate)
        if self._audio.sample_rate:
            raise InputError(
                f"{self.name!r} does not run at {self._audio.sample_rate} Hz. Leave sample_rate "
                f"out of [audio], or use its own rate, {native} Hz."
            )
        raise RigError(
            f"{self.name!r} accepts no usual sample rate with these channels. Close other "
            "programs that use it, or set sample_rate or exclusive = false in [audio]."
        )


def shut_down() -> None:
    """Leave PortAudio, if it was loaded. A JACK server stalls on a client that just vanishes."""
    if library := sys.modules.get("sounddevice"):
        library._terminate()


def extra_settings(library: Any, host_api: str, exclusive: bool) -> Any:
    """What gives a host API its lowest latency. ASIO, ALSA and JACK need nothing.

    ASIO's channel selectors are not used: the engine routes, and a wrong list can crash a driver.
    """
    if exclusive and "WASAPI" in host_api:
        return library.WasapiSettings(exclusive=True)
    if exclusive and "Core Audio" in host_api:
        return library.CoreAudioSettings(
            change_device_parameters=True, fail_if_conversion_required=True
        )
    return None


def buffering(host_api: str, buffer_size: int | None, rate: float) -> tuple[int, float | str]:
    """PortAudio's frames per buffer and suggested latency.

    On JACK any fixed size adds a period to the round trip, and the server decides anyway.
    """
    if buffer_size is None or "JACK" in host_api:
        return 0, "low"
    return buffer_size, buffer_size / rate
