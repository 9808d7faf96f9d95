"""Choosing a sound card for a user who has not named one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ancrt.devices.backends import pipewire
from ancrt.devices.backends.host_apis import is_too_slow, slowness
from ancrt.devices.backends.info import Device
from ancrt.devices.backends.names import same_card

USUAL_NODES = 6

_NO_INTERFACE = re.compile(
    # The computer's own sound.
    r"realtek|conexant|synaptics|cirrus|smartaudio|senary|smart sound|soundwire|\bidt\b|\bsof-"
    r"|high definition audio|\bhd.?audio|\bhda\b|\bpch\b|\bacp|vc4-?hdmi|\bhdmi"
    r"|built-in|internal|macbook|imac|mac (mini|pro|studio)|display audio|studio display"
    r"|stereo mix"
    # What is worn, or made for calls.
    r"|headset|hands-free|airpods|bluetooth|webcam|camera|zoomaudio|teams audio"
    # Drivers that pass the sound on to the system's default device, or to no device at all.
    r"|asio4all|flexasio|fl studio asio|generic low latency|magix low latency"
    r"|asio directx|rearoute|sound ?mapper|primary sound|voicemeeter|vb-audio|blackhole"
    r"|soundflower|loopback|pulseaudio"
    # A Mac's aggregate device, which may hold its speakers, as several languages name it.
    r"|aggregat|agrégé|agregado|hauptgerät|samengesteld apparaat|機器セット|聚集|агрегат",
    re.IGNORECASE,
)
_BUILT_IN_MICROPHONE = re.compile(r"microphone array|internal mic", re.IGNORECASE)
"""This gives away the computer's own card, whoever made it."""
_ALSA_ALIAS = re.compile(
    r"(sys)?default|pulse|pipewire|jack|oss|dmix|dsnoop|front|rear|side|center_lfe|surround\d+"
    r"|iec958|spdif|samplerate|speex(rate)?|lavrate|upmix|vdownmix|a52"
)
_PLUG_CHANNELS = 128
"""What PortAudio reports for an ALSA plug-in that converts any number of channels."""


@dataclass(frozen=True)
class Card:
    """The inputs and the outputs of one sound card, which may be listed as two devices."""

    input: Device
    output: Device

    @property
    def nodes(self) -> int:
        """How many nodes to start with, if every input can take a microphone."""
        return self.nodes_on(self.input.inputs)

    def nodes_on(self, inputs: int) -> int:
        """Return how many nodes to start with on so many inputs, with one shared reference."""
        return min(self.output.outputs, inputs - 1, USUAL_NODES)


def own_output(device: Device, known: Sequence[Device]) -> Device | None:
    """Return the outputs of the card that these inputs are on, or None if it has none."""
    if device.outputs:
        return device
    siblings = [other for other in known if other.outputs and same_card(device, other)]
    # Of a card that is listed in pairs, take the outputs with the same numbers in their name.
    numbers = re.findall(r"\d+", device.name)
    return max(
        siblings,
        key=lambda other: (other.outputs, re.findall(r"\d+", other.name) == numbers),
        default=None,
    )


def suggest(known: Sequence[Device], host_api: str | None = None) -> Card | None:
    """Return the audio interface that fits the most nodes, on its fastest host API.

    The computer's own sound is never suggested, nor is a driver that may lead to it: calibration
    would play its probe on those speakers.
    """
    cards = [
        Card(device, output)
        for device in known
        if device.inputs and host_api in (None, device.host_api)
        if (output := own_output(device, known))
        if not (_is_no_interface(device) or _is_no_interface(output))
        if not any(_BUILT_IN_MICROPHONE.search(o.name) for o in known if same_card(device, o))
    ]
    return max(
        cards,
        key=lambda card: (
            not is_too_slow(card.input.host_api),
            card.nodes,
            -slowness(card.input.host_api),
            card.input.inputs,
        ),
        default=None,
    )


def is_no_interface_name(name: str) -> bool:
    """Return whether a name is that of built-in sound, a headset, or a driver with no card."""
    return bool(_NO_INTERFACE.search(name))


def _is_no_interface(device: Device) -> bool:
    if device.host_api == "ALSA" and "hw:" not in device.name:
        return bool(_ALSA_ALIAS.fullmatch(device.name)) or device.inputs >= _PLUG_CHANNELS
    if "JACK" in device.host_api:
        return is_no_interface_name(pipewire.in_english(device.name))
    return is_no_interface_name(device.name)
