"""Which device a rig file means, and which one a new user is offered."""

import pytest

from ancrt.devices.backends.names import choose, same_card, same_device
from ancrt.devices.backends.suggesting import own_output, suggest
from ancrt.errors import InputError
from ancrt.rig.rig import Audio
from tests.backends.computers import (
    BEHRINGER,
    JACK,
    LAPTOP,
    LINUX,
    MACBOOK,
    WASAPI,
    WRAPPERS,
    listed,
    on_windows,
)

SCARLETT = "Scarlett 18i20 USB: Audio (hw:{},0)"
CODEC = ("Line (USB Audio CODEC )", 2, 0), ("Speakers (USB Audio CODEC )", 0, 2)
PROFILES = ("UMC404HD Multichannel", 4, 0), ("UMC404HD Analog Surround 4 0", 0, 4)
UNKNOWN_LAPTOP = ("Microphone Array (Acme)", 2, 0), ("Mic (Acme)", 2, 0), ("Speakers (Acme)", 0, 2)
HAT = "snd_rpi_proto: bcm2835-i2s-wm8731-hifi wm8731-hifi-0 (hw:2,0)"
PI = ("bcm2835 Headphones: - (hw:0,0)", 0, 8), (HAT, 2, 2)
AGGREGATES = ("Aggregate Device", 5, 6), ("Hauptgerät", 5, 6)
STUDIO = on_windows(*LAPTOP, *BEHRINGER) + listed(
    "ASIO", ("BEHRINGER UMC", 18, 20), ("BEHRINGER UMC Mini", 2, 2)
)


@pytest.mark.parametrize(
    ("known", "host_api", "names", "nodes"),
    [
        (STUDIO + WRAPPERS, "ASIO", ["BEHRINGER UMC"] * 2, 6),
        (on_windows(*LAPTOP, *BEHRINGER) + WRAPPERS, WASAPI, [BEHRINGER[1][0], BEHRINGER[3][0]], 6),
        (on_windows(*LAPTOP, *CODEC), WASAPI, [CODEC[0][0], CODEC[1][0]], 1),
        (listed("ASIO", ("Komplete Audio 2", 2, 2), ("X-USB", 32, 32)), "ASIO", ["X-USB"] * 2, 6),
        (MACBOOK + listed("Core Audio", ("M4", 4, 4)), "Core Audio", ["M4"] * 2, 3),
        (LINUX + listed("ALSA", (SCARLETT.format(2), 18, 20)), "ALSA", [SCARLETT.format(2)] * 2, 6),
        (listed("Core Audio", *AGGREGATES, ("M4", 4, 4)), "Core Audio", ["M4"] * 2, 3),
        (listed("ALSA", *PI), "ALSA", [HAT] * 2, 1),
        (LINUX + listed("ALSA", ("rig", 8, 8)), "ALSA", ["rig"] * 2, 6),
        (LINUX + listed(JACK, *PROFILES), JACK, [PROFILES[0][0], PROFILES[1][0]], 3),
    ],
)
def test_an_interface_is_offered_with_its_own_outputs_on_its_fastest_host_api(
    known, host_api, names, nodes
):
    card = suggest(known)
    assert (card.input.host_api, card.output.host_api) == (host_api, host_api)
    assert ([card.input.name, card.output.name], card.nodes) == (names, nodes)
    audio = Audio(device=card.input.name, output_device=card.output.name, host_api=host_api)
    assert choose(audio, known) == (card.input, card.output)


@pytest.mark.parametrize(
    "known",
    [
        on_windows(*LAPTOP) + WRAPPERS,
        on_windows(*LAPTOP, ("Microphone (UMA-16 array)", 16, 0)),
        on_windows(*UNKNOWN_LAPTOP),
        MACBOOK,
        LINUX,
    ],
)
def test_the_computers_own_speakers_are_never_offered(known):
    assert suggest(known) is None


def test_inputs_are_paired_with_outputs_of_the_same_card_only():
    inputs = [(f"In ({pair}) (RME Fireface)", 2, 0) for pair in ("1+2", "3+4")]
    outputs = [(f"Out ({pair}) (RME Fireface)", 0, 2) for pair in ("1+2", "3+4")]
    known = listed(WASAPI, *LAPTOP, *inputs, *outputs, ("Out (3+4) (2- RME Fireface)", 0, 8))
    assert own_output(known[5], known).name == "Out (3+4) (RME Fireface)"
    assert own_output(known[3], known) is None
    assert suggest(STUDIO, "MME").output.name == BEHRINGER[3][0]
    cut_short = ("Analogue 1 + 2 (Focusrite USB A", 2, 0), ("Speakers (Focusrite USB Audio)", 0, 2)
    assert same_card(*listed("MME", *cut_short))
    assert same_card(*listed("Core Audio", ("Rig Input", 2, 0), ("Rig Output", 0, 2)))
    assert not same_card(*listed("ALSA", (SCARLETT.format(1), 2, 0), (SCARLETT.format(2), 0, 2)))


def test_the_fastest_host_api_is_opened_unless_one_is_named():
    assert {one.host_api for one in choose(Audio(device="behringer umc"), STUDIO)} == {"ASIO"}
    audio = Audio(device="1-10", output_device="1-12", host_api="wasapi")
    assert {one.host_api for one in choose(audio, STUDIO)} == {WASAPI}


@pytest.mark.parametrize(
    ("saved", "today"),
    [
        (SCARLETT.format(2), SCARLETT.format(1)),
        ("Line (Yamaha AG06)", "Line (2- Yamaha AG06)"),
        ("Scarlett (3rd Gen.) Pro", "Scarlett  3rd Gen   Pro"),
    ],
)
def test_a_device_is_found_again_when_its_name_has_changed(saved, today):
    known = LINUX + listed("ALSA", (today, 8, 8), ("Other USB: Audio (hw:2,0)", 8, 8))
    assert choose(Audio(device=saved), known)[0].name == today
    assert same_device(saved, today)
    assert not same_device(saved, known[-1].name)


def test_a_card_number_decides_between_twins_and_is_never_guessed():
    known = LINUX + listed("ALSA", (SCARLETT.format(1), 8, 8), (SCARLETT.format(2), 8, 8))
    assert choose(Audio(device=SCARLETT.format(2)), known)[0] is known[-1]
    assert choose(Audio(device="hw:1,0"), known)[0] is known[-2]
    with pytest.raises(InputError, match=r"fits .*hw:1,0.*hw:2,0"):
        choose(Audio(device=SCARLETT.format(3)), known)
    with pytest.raises(InputError, match="another program"):
        choose(Audio(device="(hw:3,0)"), known)


@pytest.mark.parametrize(
    ("audio", "words"),
    [
        ({"device": "BEHRINGER"}, "fits 'BEHRINGER UMC', 'BEHRINGER UMC Mini'"),
        ({"device": "Webcam"}, "output_device"),
        ({"device": "UMC", "host_api": "ALSA"}, "No device has the host API"),
        ({"device": "..."}, "no device with inputs"),
        ({"device": "card (2)"}, "brackets"),
        ({"device": "Clarett"}, r"such as \+ in its name"),
    ],
)
def test_a_name_that_does_not_settle_the_device_is_refused(audio, words):
    with pytest.raises(InputError, match=words):
        choose(Audio(**audio), STUDIO + listed(JACK, ("card (2)", 0, 0), ("Clarett+ 4Pre", 0, 0)))
