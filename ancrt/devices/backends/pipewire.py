"""PipeWire's JACK layer: what to ask of it, and how it names cards.

PortAudio reaches it as it would a JACK server, when the program is started through `pw-jack`.
"""

import ctypes
import gettext
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from ancrt.rig.rig import Audio

AUTOMATIC_FRAMES = 128
"""The buffer to ask for without `buffer_size`. PipeWire's own choice is 1024 frames."""
FILTERED = re.compile(r"[ ()\[\].:*$]+")
"""The characters of a name that `jack.filter-name` turns into spaces."""
LOCALE_FOLDERS = (Path("/usr/share/locale"), Path("/usr/share/locale-langpack"))

_PROPERTIES = "jack.filter-name = true jack.show-monitor = false"
_CATALOGS = ("pipewire.mo", "wireplumber.mo", "media-session.mo")
_BUILT_IN = "Built-in Audio"
_PROFILES = (
    "Analog Mono",
    "Analog Stereo",
    *(f"Analog Surround {layout}" for layout in ("2.1", "4.0", "4.1", "5.0", "5.1", "7.1")),
    "Digital Stereo (IEC958)",
    "Multichannel",
    "Mono",
)


def prepare(audio: Audio | None) -> None:
    """Set the variables that the JACK layer reads as it loads. A real JACK server ignores them.

    PortAudio 19.6 looks for a device's channels with its name as a regular expression, so brackets
    are filtered out. The monitor ports, which repeat a card's outputs, would count as its inputs.
    A user who records from a virtual device's monitor can show them again in `PIPEWIRE_PROPS`.
    """
    # Of two values for a key the later one counts, so the user's own come last.
    own = os.environ.get("PIPEWIRE_PROPS", "").strip().removeprefix("{").removesuffix("}")
    os.environ["PIPEWIRE_PROPS"] = f"{{ {_PROPERTIES} {own} }}"
    if audio:
        rate = audio.sample_rate or 48000
        if audio.buffer_size or "PIPEWIRE_LATENCY" not in os.environ:
            os.environ["PIPEWIRE_LATENCY"] = f"{audio.buffer_size or AUTOMATIC_FRAMES}/{rate}"


def provides_jack() -> bool:
    """Return whether the JACK library is PipeWire's, on which a client chooses its buffer size."""
    try:
        version = ctypes.CDLL("libjack.so.0").jack_get_version_string
    except (OSError, AttributeError):
        return False
    version.restype = ctypes.c_char_p
    return b"PipeWire" in version()


def in_english(name: str) -> str:
    """Return a JACK device's name without punctuation, and with PipeWire's words in English.

    A name is the card's, or "Built-in Audio", and then the profile's. PipeWire translates both.
    """
    name = _unpunctuated(name)
    for translation, english in _translations():
        if english == _BUILT_IN and f"{name} ".startswith(f"{translation} "):
            name = english + name.removeprefix(translation)
        elif name.endswith(f" {translation}"):
            return name.removesuffix(translation) + english
    return name


@cache
def _translations() -> list[tuple[str, str]]:
    """Return (translation, English) in every installed language, as the server's may not be ours.

    Those of "Built-in Audio" come first, and then the profiles from the longest to the shortest.
    """
    paths = [
        path
        for folder in LOCALE_FOLDERS
        for catalog in _CATALOGS
        for path in folder.glob(f"*/LC_MESSAGES/{catalog}")
    ]
    pairs = set()
    for path in paths:
        with suppress(Exception), path.open("rb") as file:  # A damaged catalog fails in many ways.
            translate = gettext.GNUTranslations(file).gettext
            for english in (_BUILT_IN, *_PROFILES):
                pairs.add((_unpunctuated(translate(english)), _unpunctuated(english)))
    return sorted(pairs, key=lambda pair: (pair[1] != _BUILT_IN, -len(pair[0]), pair))


def _unpunctuated(name: str) -> str:
    return FILTERED.sub(" ", name).strip()
