"""Why an audio interface that is plugged in may be missing from PortAudio's list on Linux."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ancrt.devices.backends.info import Device
from ancrt.devices.backends.names import PATTERN_REMEDY, is_misread_as_pattern
from ancrt.devices.backends.suggesting import is_no_interface_name

PROC = Path("/proc")

_CARD = re.compile(r"^ *(\d+) \[.*?\]: .*? - (.+)$", re.MULTILINE)
"""A line of /proc/asound/cards, such as " 1 [USB    ]: USB-Audio - Scarlett 2i2 USB"."""
_OWNER = re.compile(r"owner_pid\s*: (\d+)")
_OFF = "set the card's profile to Off in the sound settings"


def reasons(known: Sequence[Device]) -> list[str]:
    """Return the cause and the remedy for each interface that is in use, or that shows no channels.

    ALSA does not list a card that a program has open.
    """
    through_jack = any("JACK" in device.host_api for device in known)
    found = [
        f"{card!r} is in use by {program}. {_remedy(program, through_jack)}"
        for card, program in dict.fromkeys(_cards_in_use())
        if not is_no_interface_name(card)
    ]
    return found + [
        f"{device.name!r} has no channels. {PATTERN_REMEDY}"
        for device in known
        if is_misread_as_pattern(device)
    ]


def _remedy(program: str, through_jack: bool) -> str:
    if program == "pipewire" and through_jack:
        return "If JACK lacks some of its channels, give it the Pro Audio profile."
    if program == "pipewire":
        return (
            "Give the card the Pro Audio profile and put `pw-jack`, from the package "
            f"pipewire-jack, before the command that starts ancrt; or {_OFF}."
        )
    if program.startswith("jack"):
        return "Use it through JACK, or stop that server."
    return f"To free it, {_OFF if program == 'pulseaudio' else 'close that program'}."


def _cards_in_use() -> Iterator[tuple[str, str]]:
    """Give a card's name and a program's, for each stream that is open."""
    for number, card in _CARD.findall(_read(PROC / "asound/cards")):
        for status in sorted(PROC.glob(f"asound/card{number}/pcm*/sub*/status")):
            if owner := _OWNER.search(_read(status)):
                # The owner may be a thread, whose command line is that of its process.
                command = _read(PROC / owner[1] / "cmdline").partition("\0")[0]
                yield card.strip(), Path(command).name or "another program"


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(encoding="utf-8", errors="replace")
    return ""
