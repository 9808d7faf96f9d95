"""What device names mean: which device a rig file asks for, and which entries are one card."""

import re
from collections.abc import Sequence
from typing import Protocol, TypeVar

from ancrt.devices.backends import pipewire
from ancrt.devices.backends.host_apis import is_windows_endpoint, slowness
from ancrt.errors import InputError
from ancrt.rig.rig import Audio

_ALSA_CARD = re.compile(r"(?<=\S) *\((?:plug)?hw:(\d+),(\d+)\)")
_WINDOWS_SOCKET = re.compile(r"(?<=\()\d+- ")
_DIRECTION = re.compile(r"^(In|Out): | (In|Out)(put)?$")
_PIPEWIRE_PROFILE = re.compile(r" (Analog|Digital|Multichannel|Mono|Pro( \d+)?$).*")
_PATTERN_SIGN = re.compile(r"[\\()\[\]{}*+?|$^]")

PATTERN_REMEDY = (
    "PortAudio 19.6 finds no channels of a JACK device with brackets or a sign such as + in its "
    "name. Rename it, or set the card's profile to Off in the sound settings and use it through "
    "ALSA."
)


class Listed(Protocol):
    """A device in a list, in the audio process or outside it."""

    @property
    def name(self) -> str: ...
    @property
    def host_api(self) -> str: ...
    @property
    def inputs(self) -> int: ...
    @property
    def outputs(self) -> int: ...


L = TypeVar("L", bound=Listed)


def lasting_name(name: str) -> str:
    """Return a name without the parts that change from one day to the next.

    These are ALSA's card number, which follows the order of plugging in; the "2- " that Windows
    adds in another USB socket; and the punctuation that PipeWire replaces by spaces.
    """
    name = _WINDOWS_SOCKET.sub("", _ALSA_CARD.sub(r" hw,\2", name))
    return pipewire.FILTERED.sub(" ", name).strip().casefold()


def same_device(one: str, other: str) -> bool:
    """Return whether two names, perhaps of different days, can be those of one device."""
    return lasting_name(one) == lasting_name(other)


def card_name(device: Listed) -> str:
    """Return the part of a name that the inputs and the outputs of a card have in common."""
    if numbers := _ALSA_CARD.search(device.name):
        return f"{device.name.partition(':')[0]} {numbers[1]}"
    if is_windows_endpoint(device.host_api) and (card := _last_brackets(device.name)):
        return card
    if "JACK" in device.host_api:
        return _PIPEWIRE_PROFILE.sub("", pipewire.in_english(device.name)).strip()
    return _DIRECTION.sub("", device.name).strip()


def same_card(one: Listed, other: Listed) -> bool:
    """Return whether two entries of one list belong to one card, and so share its clock."""
    if one.host_api != other.host_api:
        return False
    shorter, longer = sorted((card_name(one), card_name(other)), key=len)
    # MME cuts names off at 31 characters, so of one of them only the start may be left.
    cut_off = one.host_api == "MME" and max(len(one.name), len(other.name)) == 31
    return longer.startswith(shorter) and len(shorter) > 3 if cut_off else shorter == longer


def is_misread_as_pattern(device: Listed) -> bool:
    """Return whether a JACK device has no channels because its name was read as a pattern."""
    has_channels = device.inputs or device.outputs
    return (
        "JACK" in device.host_api and not has_channels and bool(_PATTERN_SIGN.search(device.name))
    )


def choose(audio: Audio, known: Sequence[L]) -> tuple[L, L]:
    """Return the input and the output device that a rig file means, from one host API."""
    apis = sorted(dict.fromkeys(device.host_api for device in known), key=slowness)
    wanted = [api for api in apis if (audio.host_api or "").casefold() in api.casefold()]
    if audio.host_api and not wanted:
        raise InputError(
            f"No device has the host API {audio.host_api!r}. Those with devices are: "
            f"{', '.join(apis) or 'none'}. Change host_api, or start its driver or server."
        )
    output_name, has_inputs = audio.output_device or audio.device, False
    for api in wanted:
        inputs = named(audio.device, [one for one in known if one.host_api == api and one.inputs])
        outputs = named(output_name, [one for one in known if one.host_api == api and one.outputs])
        if inputs and outputs:
            return _only(audio.device, inputs), _only(output_name, outputs)
        has_inputs |= bool(inputs)
    kind, name = ("output", output_name) if has_inputs else ("input", audio.device)
    present = ", ".join(dict.fromkeys(repr(device.name) for device in known)) or "none"
    remedy = "Plug it in, or correct the rig file; `ancrt devices` lists them."
    if has_inputs and not audio.output_device:
        remedy = "If the card's outputs are listed under another name, give that as output_device."
    if any(map(is_misread_as_pattern, named(name, known))):
        remedy = PATTERN_REMEDY
    elif "ALSA" in wanted:
        remedy += (
            " ALSA does not list a card while another program or a sound server is using it, and "
            "`ancrt doctor` says which one is."
        )
    raise InputError(
        f"There is no device with {kind}s whose name contains {name!r}. The devices are: "
        f"{present}. {remedy}"
    )


def named(name: str, devices: Sequence[L]) -> list[L]:
    """Return the devices that fit a name best: whole before in part, as typed before as lasts."""
    for form in (str.casefold, lasting_name):
        whole = [one for one in devices if form(one.name) == form(name)]
        in_part = [one for one in devices if form(name) and form(name) in form(one.name)]
        if whole or in_part:
            return whole or in_part
    return []


def _only(name: str, matches: list[L]) -> L:
    if len(matches) > 1:
        raise InputError(
            f"The device name {name!r} fits {', '.join(repr(one.name) for one in matches)}. "
            "Give the whole name of one of them."
        )
    return matches[0]


def _last_brackets(name: str) -> str:
    """Return "Realtek(R) Audio" for "Speakers (Realtek(R) Audio)", even if the end is cut off."""
    depth, start = 0, len(name)
    for position, character in enumerate(name):
        if character == "(" and depth == 0:
            start = position + 1
        depth += (character == "(") - (character == ")")
    return name[start:].strip() if depth else name[start:].strip().removesuffix(")")
