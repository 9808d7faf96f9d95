"""What is asked of each host API, with a stand-in for PortAudio that follows its rules."""

import math
import os
import sys
from itertools import combinations
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from ancrt.devices.backends import devices, library, portaudio
from ancrt.devices.backends.host_apis import Endpoint, buffering, delay_warning, reserve_seconds
from ancrt.devices.backends.portaudio import SoundCard
from ancrt.errors import InputError, RigError
from ancrt.realtime.engine.messages import Layout
from ancrt.rig.rig import Audio, Node, Rig
from tests.backends.computers import JACK, WASAPI, FakeCard


@pytest.fixture
def plug_in(monkeypatch):
    def sound_card(card, inputs=2, outputs=1, **audio):
        monkeypatch.setitem(sys.modules, "sounddevice", card.module())
        nodes = (Node(reference=1, error=inputs, speaker=outputs),)
        layout = Layout((0,), (inputs - 1,), (outputs - 1,), (0,))
        return SoundCard(Rig(audio=Audio(device="card", **audio), nodes=nodes), layout)

    return sound_card


@pytest.mark.parametrize("host_api", ["ALSA", WASAPI])
def test_any_rig_that_fits_opens_and_no_output_is_left_to_portaudio(plug_in, host_api):
    for counts in (c for size in (1, 2, 3) for c in combinations(range(2, 9), size)):
        card = FakeCard(counts, host_api)
        for needed in range(1, max(counts) + 1):
            inputs, outputs = plug_in(card, max(2, needed), needed).channels
            assert min(inputs, outputs) >= needed
            assert {card.host_channels(inputs), card.host_channels(outputs)} <= set(counts)
            copied = outputs % 2 == 1 and card.host_channels(outputs) % 2 == 0
            assert not copied, (counts, needed)


def test_a_plug_device_is_not_opened_with_all_that_it_claims(plug_in):
    assert plug_in(FakeCard(tuple(range(1, 129))), 4, 3).channels == (4, 4)


def test_wasapi_gets_all_channels_and_asio_only_those_needed(plug_in):
    assert plug_in(FakeCard(tuple(range(1, 9)), WASAPI), 2, 1).channels == (8, 8)
    assert plug_in(FakeCard(tuple(range(1, 9)), "ASIO"), 4, 3).channels == (4, 3)


@pytest.mark.parametrize(
    ("card", "audio", "error", "words"),
    [
        (FakeCard((4,), busy=True), {}, RigError, r"Device unavailable.*PipeWire"),
        (FakeCard((4,), WASAPI, busy=True), {}, RigError, r"Device unavailable.*exclusive"),
        (FakeCard((4,), busy=True), {"sample_rate": 48000}, RigError, "Device unavailable"),
        (FakeCard((2, 4)), {"sample_rate": 96000}, InputError, r"96000 Hz: Invalid sample rate"),
    ],
)
def test_a_refusal_has_portaudios_reason_and_a_remedy_that_fits(plug_in, card, audio, error, words):
    with pytest.raises(error, match=words):
        plug_in(card, **audio)


def test_a_listing_believes_no_converted_rate_and_spares_asio_drivers(plug_in):
    asio = FakeCard((1, 2), "ASIO")
    for card, rates in ((FakeCard((2,), "Core Audio"), (44100,)), (asio, (44100, 48000))):
        plug_in(card)
        card.questions = 0
        assert devices.list_devices()[0].sample_rates == rates
    assert asio.questions == 2


def endpoint(host_api, low_frames, rate=44100):
    return Endpoint("output", 0, "card", host_api, 2, rate, low_frames / rate, 0.01)


def test_asio_gets_the_panels_buffer_or_the_rigs_at_any_rate():
    for size, frames in ((None, 64), (32, 32), (96, 96)):
        block, latency = buffering(endpoint("ASIO", 64), size, 48000)
        assert (block, round(latency * 48000), math.ceil(latency * 48000)) == (0, frames, frames)


def test_core_audio_gets_its_buffer_from_the_latency_alone():
    fixed = 150
    for size, frames in ((None, 64), (32, 32), (256, 256)):
        block, latency = buffering(endpoint("Core Audio", fixed + 64), size, 48000)
        assert (block, int(latency * 48000) - fixed) == (0, frames)


def test_wasapi_gets_short_callbacks_in_two_buffers_with_one_in_reserve():
    for size, frames in ((None, 256), (16, 16), (512, 512)):
        block, latency = buffering(endpoint(WASAPI, 132), size, 48000)
        assert 0 < block <= 32
        assert block + int(latency * 48000) == 2 * frames
        assert reserve_seconds(endpoint(WASAPI, 132), size, 48000) == frames / 48000
    assert reserve_seconds(endpoint("ASIO", 64), 64, 48000) == 0


@pytest.mark.parametrize("size", [None, 16, 64, 128, 256, 1024])
@pytest.mark.parametrize(("periods", "most_openings"), [(1, 2), (6, 1), (8, 1)])
def test_wasapis_reserve_fits_however_many_periods_the_driver_keeps(
    plug_in, monkeypatch, size, periods, most_openings
):
    least_period, buffers, reserves = 144, [], []

    def open_stream(blocksize, latency, **_):
        """Size an exclusive duplex stream's buffers as PortAudio does."""
        period = max(least_period, (blocksize + int(latency[0] * 48000)) // 6)
        buffers.append((period * periods, period if periods > 1 else least_period))
        seconds = (period * periods + blocksize - 1) / 48000
        return SimpleNamespace(latency=(seconds, seconds), start=list, close=list)

    card = FakeCard((2,), WASAPI, (48000,), low_latency_seconds=least_period / 48000)
    sound_card = plug_in(card, buffer_size=size)
    vars(sys.modules["sounddevice"]).update(_StreamBase=open_stream, _ffi=Mock())
    monkeypatch.setattr(portaudio, "priority", Mock())
    sound_card.start(Mock(keep_reserve=reserves.append))
    (buffer, period), reserve = buffers[-1], round(reserves[0] * 48000)
    assert reserve == (size or 256)
    assert reserve + period <= buffer
    assert len(buffers) <= most_openings


def test_jack_keeps_its_period_and_alsa_gets_the_rigs():
    assert buffering(endpoint(JACK, 64), 64, 48000)[0] == 0
    assert buffering(endpoint("ALSA", 384), 48, 48000) == (48, 0.001)


def test_a_buffer_that_was_not_given_and_a_slow_host_api_are_warned_of():
    assert "1024 frames, and not the 64" in delay_warning(JACK, 64, 1024, 48000)
    assert "panel" in delay_warning("ASIO", 64, 256, 48000)
    assert "too slow" in delay_warning("MME", None, 441, 44100)
    assert delay_warning("ASIO", 64, 64, 48000) is delay_warning(WASAPI, 256, 32, 48000) is None


def test_a_long_buffer_is_warned_of_unless_it_was_asked_for():
    assert "over 42 ms" in delay_warning(JACK, None, 1024, 48000)
    assert delay_warning(JACK, None, 256, 48000) is delay_warning(JACK, 1024, 1024, 48000) is None


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(
        os, "environ", {k: v for k, v in os.environ.items() if not k.startswith("SD_")}
    )
    monkeypatch.setattr(library, "warnings", [])
    monkeypatch.setattr(library, "asio_drivers", lambda: ["Good", "Bad"])
    return os.environ


@pytest.mark.parametrize(
    ("host_api", "switch", "loaded"),
    [(None, None, True), ("asio", "1", True), ("WASAPI", "1", False), (None, "0", False)],
)
def test_asio_is_loaded_only_where_it_may_be_wanted(
    environment, monkeypatch, host_api, switch, loaded
):
    monkeypatch.setattr(library, "_asio_starts", lambda: True)
    environment.update({library.ASIO_SWITCH: switch} if switch else {})
    library.prepare_asio(host_api)
    assert (library.ASIO_SWITCH in environment) == loaded


def test_an_asio_driver_that_crashes_leaves_the_other_host_apis(environment, tmp_path):
    (tmp_path / "sounddevice.py").write_text("import os; os._exit(5)")
    environment["PYTHONPATH"] = str(tmp_path)
    library.prepare_asio(None)
    assert library.ASIO_SWITCH not in environment
    assert "Good, Bad" in library.warnings[0]
    with pytest.raises(RigError, match="WASAPI"):
        library.prepare_asio("ASIO")
