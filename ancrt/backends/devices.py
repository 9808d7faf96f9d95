"""Finding PortAudio's devices. Only the audio process imports this."""

import os
import sys
from typing import Any

from ancrt.backends.info import Device
from ancrt.errors import InputError, RigError
from ancrt.rig import Audio

USUAL_RATES = (16000, 32000, 44100, 48000, 88200, 96000, 192000)
BUFFER_SIZES = (16, 32, 48, 64, 96, 128, 256, 512)
FASTEST_FIRST = ("ASIO", "JACK", "Core Audio", "WASAPI", "ALSA", "WDM-KS")

Entry = dict[str, Any]
"""One of sounddevice's device descriptions, with the name of its `host_api` added."""


def portaudio() -> Any:
    """The sounddevice module."""
    # sounddevice reads this while it is imported, to choose the Windows library that has ASIO.
    os.environ.setdefault("SD_ENABLE_ASIO", "1")
    try:
        import sounddevice
    except OSError as error:
        command = "sudo apt-get install libportaudio2"
        if sys.platform != "linux":
            command = "pip install --force-reinstall sounddevice"
        raise RigError(
            f"The PortAudio library cannot be loaded ({error}). Install it with: {command}"
        ) from error
    return sounddevice


def entries() -> list[Entry]:
    library = portaudio()
    apis = library.query_hostapis()
    return [
        {**entry, "host_api": apis[entry["hostapi"]]["name"]} for entry in library.query_devices()
    ]


def list_devices() -> list[Device]:
    devices = []
    for entry in entries():
        kinds = [kind for kind in ("input", "output") if entry[f"max_{kind}_channels"]]
        rates = sorted({*USUAL_RATES, round(entry["default_samplerate"])})
        working = [rate for rate in rates if all(accepts(entry, kind, rate) for kind in kinds)]
        devices.append(
            Device(
                entry["name"],
                entry["host_api"],
                entry["max_input_channels"],
                entry["max_output_channels"],
                tuple(working),
                () if "JACK" in entry["host_api"] else BUFFER_SIZES,
            )
        )
    return devices


def accepts(
    entry: Entry, kind: str, rate: float, channels: int | None = None, extra: Any = None
) -> bool:
    library = portaudio()
    check = library.check_input_settings if kind == "input" else library.check_output_settings
    # Core Audio's settings would change the device just by asking, so a listing goes without.
    if channels is None and "WASAPI" in entry["host_api"]:
        extra = library.WasapiSettings(exclusive=True)
    try:
        check(entry["index"], channels, "float32", extra, rate)
    except library.PortAudioError:
        return False
    return True


def choose(audio: Audio, known: list[Entry]) -> tuple[Entry, Entry]:
    """The input and the output device that a rig file means, from one host API."""
    apis = sorted(dict.fromkeys(entry["host_api"] for entry in known), key=_slowness)
    wanted = [api for api in apis if (audio.host_api or "").casefold() in api.casefold()]
    if audio.host_api and not wanted:
        raise InputError(
            f"No device has the host API {audio.host_api!r}. Those with devices are: "
            f"{', '.join(apis) or 'none'}. Change host_api, or start its driver or server."
        )
    names = {"input": audio.device, "output": audio.output_device or audio.device}
    found = {
        kind: [[e for e in _named(name, kind, known) if e["host_api"] == api] for api in wanted]
        for kind, name in names.items()
    }
    for inputs, outputs in zip(found["input"], found["output"], strict=True):
        if inputs and outputs:
            return _only(names["input"], inputs), _only(names["output"], outputs)
    kind = "output" if any(found["input"]) else "input"
    present = ", ".join(dict.fromkeys(repr(entry["name"]) for entry in known)) or "none"
    raise InputError(
        f"There is no device with {kind}s whose name contains {names[kind]!r}. The devices are: "
        f"{present}. Plug it in, or correct the rig file; `ancrt devices` lists them."
    )


def _slowness(api: str) -> int:
    return next((i for i, name in enumerate(FASTEST_FIRST) if name in api), len(FASTEST_FIRST))


def _named(name: str, kind: str, known: list[Entry]) -> list[Entry]:
    able = [entry for entry in known if entry[f"max_{kind}_channels"]]
    return [entry for entry in able if name.casefold() in entry["name"].casefold()]


def _only(name: str, matches: list[Entry]) -> Entry:
    exact = [entry for entry in matches if entry["name"].casefold() == name.casefold()]
    if len(exact or matches) > 1:
        raise InputError(
            f"The device name {name!r} fits {', '.join(repr(entry['name']) for entry in matches)}. "
            "Give more of the name."
        )
    return (exact or matches)[0]
