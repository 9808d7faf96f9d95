"""What PipeWire is asked for, how its names are read, and what is said of cards that it holds."""

import os
import struct

import pytest

from ancrt.devices.backends import pipewire, unlisted
from ancrt.devices.backends.suggesting import suggest
from ancrt.rig.rig import Audio
from tests.backends.computers import JACK, LINUX, listed

CARDS = """\
 0 [PCH            ]: HDA-Intel - HDA Intel PCH
                      HDA Intel PCH at 0xf7f10000 irq 33
 1 [USB            ]: USB-Audio - Scarlett 2i2 USB
                      Focusrite Scarlett 2i2 USB at usb-0000:00:14.0-2, high speed
"""


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    return os.environ


@pytest.mark.parametrize(
    ("size", "users", "asked"),
    [(64, "512/48000", "64/48000"), (None, None, "128/48000"), (None, "32/48000", "32/48000")],
)
def test_the_buffer_is_the_rigs_or_the_users_or_a_short_one(environment, size, users, asked):
    environment.update({"PIPEWIRE_LATENCY": users} if users else {})
    pipewire.prepare(Audio(device="card", buffer_size=size))
    assert environment["PIPEWIRE_LATENCY"] == asked


def test_monitors_are_hidden_and_names_filtered_beside_the_users_own_properties(environment):
    environment["PIPEWIRE_PROPS"] = "{ node.name = mine }"
    pipewire.prepare(None)
    wanted = "{ jack.filter-name = true jack.show-monitor = false node.name = mine }"
    assert environment["PIPEWIRE_PROPS"].split() == wanted.split()


def catalog(translations):
    """Return a gettext catalog: a header, the places of the texts, and the texts."""
    entries = {"": "Content-Type: text/plain; charset=UTF-8\n"} | translations
    texts = [text.encode() + b"\0" for text in (*entries, *entries.values())]
    start, places = 20 + 8 * len(texts), b""
    for text in texts:
        places += struct.pack("<2I", len(text) - 1, start)
        start += len(text)
    header = struct.pack("<5I", 0x950412DE, 0, len(entries), 20, 20 + 8 * len(entries))
    return header + places + b"".join(texts)


@pytest.fixture
def french(monkeypatch, tmp_path):
    folder = tmp_path / "fr/LC_MESSAGES"
    folder.mkdir(parents=True)
    profiles = {"Multichannel": "Multicanal", "Analog Surround 4.0": "Surround analogique 4.0"}
    (folder / "pipewire.mo").write_bytes(catalog(profiles))
    (folder / "wireplumber.mo").write_bytes(catalog({"Built-in Audio": "Audio interne"}))
    (folder / "media-session.mo").write_bytes(b"damaged")
    monkeypatch.setattr(pipewire, "LOCALE_FOLDERS", (tmp_path,))
    monkeypatch.setattr(pipewire, "_translations", pipewire._translations.__wrapped__)


def test_built_in_sound_and_a_cards_two_profiles_are_known_in_any_language(french):
    built_in = listed(JACK, ("Audio interne Pro", 8, 8))
    interface = listed(JACK, ("UMC404 Multicanal", 4, 0), ("UMC404 Surround analogique 4 0", 0, 4))
    assert suggest(built_in) is None
    card = suggest(built_in + interface)
    assert [card.input, card.output] == interface


@pytest.fixture
def hold(monkeypatch, tmp_path):
    """`hold(1, "/usr/bin/arecord")` shows that program with card 1 open, in a made-up /proc."""

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    def open_card(number, program):
        for stream in ("pcm0c", "pcm0p"):
            write(f"asound/card{number}/{stream}/sub0/status", "state: RUNNING\nowner_pid   : 77\n")
        write("77/cmdline", f"{program}\0-v\0")

    monkeypatch.setattr(unlisted, "PROC", tmp_path)
    write("asound/cards", CARDS)
    write("asound/card1/pcm0c/sub0/status", "closed\n")
    return open_card


@pytest.mark.parametrize(
    ("program", "known", "words"),
    [
        ("pipewire", LINUX, "put `pw-jack`"),
        ("pipewire", listed(JACK, ("Scarlett Mic 1", 1, 0)), "lacks some of its channels"),
        ("pulseaudio", LINUX, "profile to Off"),
        ("arecord", LINUX, "close that program"),
    ],
)
def test_an_interface_in_use_is_named_with_its_program_and_a_remedy(hold, program, known, words):
    hold(1, f"/usr/bin/{program}")
    (reason,) = unlisted.reasons(known)
    assert reason.startswith(f"'Scarlett 2i2 USB' is in use by {program}.")
    assert words in reason


def test_built_in_sound_in_use_and_an_idle_interface_are_no_reason(hold):
    hold(0, "/usr/bin/pipewire")
    assert unlisted.reasons(LINUX) == []


def test_a_name_that_portaudio_misreads_is_a_reason(hold):
    (reason,) = unlisted.reasons(listed(JACK, ("Clarett+ 4Pre", 0, 0), ("Clarett+ 2Pre", 2, 2)))
    assert reason.startswith("'Clarett+ 4Pre' has no channels.")
