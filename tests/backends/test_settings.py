"""Choices for host APIs that cannot be run here."""

import sys
from types import SimpleNamespace

import pytest

from ancrt.backends import priority
from ancrt.backends.devices import choose
from ancrt.backends.portaudio import buffering, extra_settings
from ancrt.errors import InputError
from ancrt.rig import Audio

WINDOWS = [
    {"index": i, "name": name, "host_api": api, "max_input_channels": n, "max_output_channels": m}
    for i, (name, api, n, m) in enumerate(
        [
            ("Inputs (Card A)", "MME", 2, 0),
            ("Outputs (Card A)", "MME", 0, 2),
            ("Inputs (Card A)", "Windows WASAPI", 8, 0),
            ("Outputs (Card A)", "Windows WASAPI", 0, 8),
            ("Card A", "ASIO", 18, 20),
            ("Card AB", "ASIO", 2, 2),
        ]
    )
]


@pytest.mark.parametrize(
    ("audio", "indices"),
    [({"device": "card a"}, [4, 4]), ({"device": "Card A", "host_api": "wasapi"}, [2, 3])],
)
def test_the_fastest_host_api_is_chosen_unless_one_is_named(audio, indices):
    assert [entry["index"] for entry in choose(Audio(**audio), WINDOWS)] == indices


def test_an_ambiguous_name_is_refused():
    with pytest.raises(InputError, match="fits 'Card A', 'Card AB'"):
        choose(Audio(device="Card"), WINDOWS)


def test_low_latency_settings():
    library = SimpleNamespace(WasapiSettings=dict, CoreAudioSettings=dict)
    assert extra_settings(library, "Windows WASAPI", True) == {"exclusive": True}
    assert extra_settings(library, "Core Audio", True)["change_device_parameters"]
    assert extra_settings(library, "Windows WASAPI", False) is None
    assert extra_settings(library, "ASIO", True) is None
    assert buffering("JACK Audio Connection Kit", 64, 48000) == (0, "low")
    assert buffering("ALSA", None, 48000) == (0, "low")
    assert buffering("ASIO", 48, 48000) == (48, 0.001)


@pytest.mark.skipif(sys.platform != "linux", reason="the refusal is Linux's")
def test_a_refused_priority_is_only_a_warning(monkeypatch):
    libc = SimpleNamespace(pthread_getschedparam=lambda *_: 0, pthread_setschedparam=lambda *_: 1)
    monkeypatch.setattr(priority.ctypes, "CDLL", lambda _: libc)
    assert "rtprio" in priority.raise_priority(1)
