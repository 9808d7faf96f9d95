"""A sound card, through PortAudio. The only user of sounddevice's private stream class."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ancrt.devices.backends import devices, host_apis, library, names, priority, refusals
from ancrt.devices.backends.host_apis import Endpoint
from ancrt.errors import AncrtError, InputError, RigError
from ancrt.realtime.engine.messages import Layout
from ancrt.rig.rig import Rig

if TYPE_CHECKING:
    from ancrt.realtime.engine.engine import Engine

FIRST_CALLBACK_SECONDS = 10.0


class SoundCard:
    """Making one finds the device and a format that it accepts, without a sound."""

    rate: float
    channels: tuple[int, int]
    """The inputs and the outputs to open, which can be more than the rig uses."""

    def __init__(self, rig: Rig, layout: Layout) -> None:
        self._library, self._audio = library.portaudio(rig.audio), rig.audio
        self._sides = names.choose(rig.audio, devices.endpoints())
        self.layout = layout = layout.within(self._sides[0].channels)
        self._needed = layout.input_channels, layout.output_channels
        self.name, self.host_api = self._sides[0].name, self._sides[0].host_api
        self.two_devices = not names.same_card(*self._sides)
        self._stream: Any = None
        for side, needed in zip(self._sides, self._needed, strict=True):
            if needed > side.channels:
                raise InputError(
                    f"The rig uses {side.kind} {needed}, and {side.name!r} has only "
                    f"{side.channels}. Correct the channel numbers, or choose a device with more "
                    "channels."
                )
        self._extra = host_apis.extra_settings(self._library, self.host_api, rig.audio.exclusive)
        self.rate, self.channels = self._choose_format(rig.control.sample_rate)

    def start(self, engine: "Engine") -> list[str]:
        """Start calling the engine, which must be laid out for `channels`. Return any warnings."""
        engine.keep_reserve(self._open_with_reserve(engine.callback.address, engine.address))
        self._start_stream()
        deadline = time.monotonic() + FIRST_CALLBACK_SECONDS
        while (thread := engine.thread) is None:
            if time.monotonic() > deadline:
                raise RigError(
                    f"{self.name!r} opened, but delivers no sound. Check its clock source, and "
                    "plug it in again."
                )
            time.sleep(0.005)
        warnings = [*library.warnings, priority.raise_priority(thread)]
        priority.lock_memory()
        warnings.append(
            host_apis.delay_warning(
                self.host_api, self._audio.buffer_size, engine.block_frames, self.rate
            )
        )
        return [warning for warning in warnings if warning]

    def close(self) -> None:
        """Close the stream. This may never return once the device is gone."""
        if self._stream:
            self._stream.stop()  # Unlike abort, it lets the end of the fade play.
            self._stream.close()

    def _open_with_reserve(self, callback: int, user_data: int) -> float:
        """Open the stream, and return the seconds of reserve that it needs and has room for."""
        audio, side, rate = self._audio, self._sides[1], self.rate
        self._open(callback, user_data)
        reserve = host_apis.reserve_seconds(side, audio.buffer_size, rate, audio.exclusive)
        if not (reserve and audio.exclusive):
            return reserve

        def room() -> float:
            return host_apis.wasapi_room_seconds(side, self._stream.latency[1], rate)

        if room() < reserve / 2:
            self._stream.close()
            self._open(callback, user_data, host_apis.wasapi_roomy_latency(side, reserve, rate))
        # With no reserve at all, the engine would not count the times that the output runs dry.
        return max(min(reserve, room()), 1 / rate)

    def _open(self, callback: int, user_data: int, latency_seconds: float | None = None) -> None:
        """Open the stream without starting it, with the host API's usual latency or with this."""
        audio, self._stream = self._audio, None
        (block, input_latency), (_, output_latency) = (
            host_apis.buffering(side, audio.buffer_size, self.rate, audio.exclusive)
            for side in self._sides
        )
        with self._explaining_refusal():
            self._stream = self._library._StreamBase(
                kind="duplex",
                samplerate=self.rate,
                blocksize=block,
                device=tuple(side.index for side in self._sides),
                channels=self.channels,
                dtype="float32",
                latency=(latency_seconds or input_latency, latency_seconds or output_latency),
                extra_settings=self._extra,
                callback=callback,
                userdata=self._library._ffi.cast("void *", user_data),
                wrap_callback=None,
                dither_off=True,
            )

    def _start_stream(self) -> None:
        with self._explaining_refusal():
            self._stream.start()

    @contextmanager
    def _explaining_refusal(self) -> Iterator[None]:
        try:
            yield
        except self._library.PortAudioError as error:
            attempt = "with {} inputs and {} outputs at {:g} Hz".format(*self.channels, self.rate)
            raise refusals.explain(error, self.name, self.host_api, self._audio, attempt) from error

    def _choose_format(self, control_rate: int) -> tuple[float, tuple[int, int]]:
        """Return a rate and channel counts that the card accepts.

        Its own rate is preferred if it suits, as any other may go through a slow converter.
        """
        native = round(self._sides[0].default_rate)
        usual = dict.fromkeys((native or 48000, 48000, control_rate, 96000, 44100))
        rates = sorted(usual, key=lambda rate: rate % control_rate != 0)
        failures: dict[int, AncrtError] = {}
        for rate in [self._audio.sample_rate] if self._audio.sample_rate else rates:
            try:
                inputs, outputs = (
                    self._choose_count(side, needed, rate)
                    for side, needed in zip(self._sides, self._needed, strict=True)
                )
            except AncrtError as error:
                failures[rate] = error
            else:
                return float(rate), (inputs, outputs)
        # The card runs at its own rate, so the refusal there says what is really wrong.
        raise failures.get(native) or next(iter(failures.values()))

    def _choose_count(self, side: Endpoint, needed: int, rate: int) -> int:
        errors = []
        for count in host_apis.channel_counts(side, needed):
            error = devices.refusal(side, rate, count, self._extra)
            if error is None:
                return count
            errors.append(error)
            if not refusals.is_about_format(error):
                break
        # That a count was refused says little, where another one got further.
        reason = min(errors, key=lambda e: refusals.code_of(e) == refusals.Code.CHANNEL_COUNT)
        attempt = f"with {needed} or more {side.kind}s at {rate} Hz"
        raise refusals.explain(reason, side.name, self.host_api, self._audio, attempt)
