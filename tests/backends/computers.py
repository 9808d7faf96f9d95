"""Device lists as PortAudio gives them on users' computers, and a stand-in for sounddevice."""

from dataclasses import dataclass
from types import SimpleNamespace

from ancrt.devices.backends.info import Device

WASAPI, JACK = "Windows WASAPI", "JACK Audio Connection Kit"


def listed(host_api, *rows):
    return [Device(name, host_api, ins, outs, (48000,), (64,)) for name, ins, outs in rows]


def on_windows(*rows):
    """Windows lists each endpoint under three host APIs, and MME cuts the names short."""
    mappers = ("Microsoft Sound Mapper - Input", 2, 0), ("Microsoft Sound Mapper - Output", 0, 2)
    primaries = ("Primary Sound Capture Driver", 2, 0), ("Primary Sound Driver", 0, 2)
    return [
        *listed("MME", *mappers, *((name[:31], ins, outs) for name, ins, outs in rows)),
        *listed("Windows DirectSound", *primaries, *rows),
        *listed(WASAPI, *rows),
    ]


LAPTOP = (
    ("Microphone Array (Realtek(R) Audio)", 4, 0),
    ("Speakers (Realtek(R) Audio)", 0, 8),
    ("DELL U2720Q (NVIDIA High Definition Audio)", 0, 2),
    ("Microphone (HD Pro Webcam C920)", 2, 0),
)
BEHRINGER = (
    ("IN 1-2 (BEHRINGER UMC 1820)", 2, 0),
    ("IN 1-10 (BEHRINGER UMC 1820)", 10, 0),
    ("OUT 1-2 (BEHRINGER UMC 1820)", 0, 2),
    ("OUT 1-12 (BEHRINGER UMC 1820)", 0, 12),
)
WRAPPERS = listed("ASIO", ("ASIO4ALL v2", 8, 8), ("Realtek ASIO", 2, 2), ("FL Studio ASIO", 2, 2))
MACBOOK = listed(
    "Core Audio",
    ("MacBook Pro Microphone", 1, 0),
    ("MacBook Pro Speakers", 0, 2),
    ("BlackHole 16ch", 16, 16),
    ("ZoomAudioDevice", 2, 2),
)
LINUX = listed(
    "ALSA",
    ("HDA Intel PCH: ALC892 Analog (hw:0,0)", 2, 8),
    ("HDA Intel PCH: HDMI 0 (hw:0,3)", 0, 8),
    ("sysdefault", 128, 128),
    ("pipewire", 64, 64),
    ("pulse", 32, 32),
    ("default", 64, 64),
)


class PortAudioError(Exception):
    def __str__(self):
        return f"{self.args[0]} [PaErrorCode {self.args[1]}]"


@dataclass
class FakeCard:
    """A duplex card that opens with only some channel counts, at only some rates."""

    counts: tuple
    host_api: str = "ALSA"
    rates: tuple = (44100, 48000)
    busy: bool = False
    questions: int = 0
    low_latency_seconds: float = 0.01

    def host_channels(self, asked):
        """PortAudio's ALSA code opens the card's least count when it is asked for fewer."""
        return max(asked, min(self.counts)) if self.host_api == "ALSA" else asked

    def check(self, device, channels, dtype, extra, rate):
        self.questions += 1
        if self.busy:
            raise PortAudioError("Device unavailable", -9985)
        if rate not in self.rates and self.host_api != "Core Audio":
            raise PortAudioError("Invalid sample rate", -9997)
        if self.host_channels(channels) not in self.counts:
            raise PortAudioError("Invalid number of channels", -9998)

    def module(self):
        entry = {"index": 0, "name": "card", "hostapi": 0, "default_samplerate": self.rates[0]}
        for kind in ("input", "output"):
            entry[f"max_{kind}_channels"] = max(self.counts)
            entry[f"default_low_{kind}_latency"] = self.low_latency_seconds
            entry[f"default_high_{kind}_latency"] = 0.01
        return SimpleNamespace(
            query_hostapis=lambda: [{"name": self.host_api}],
            query_devices=lambda: [entry],
            check_input_settings=self.check,
            check_output_settings=self.check,
            PortAudioError=PortAudioError,
            WasapiSettings=dict,
            CoreAudioSettings=dict,
        )
