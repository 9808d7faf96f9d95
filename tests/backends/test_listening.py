"""New rigs keep off loopback and digital inputs."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from ancrt.cli.setup import init
from ancrt.devices.backends import listening
from ancrt.rig.files.rig_file import load_rig
from ancrt.rig.presets import seat_rig
from ancrt.rig.rig import Audio, Rig
from tests.backends.computers import FakeCard, PortAudioError


@pytest.fixture
def plug_in(monkeypatch):
    """`plug_in(1, 0)` is a card whose first input hisses, and whose second is silent."""

    def card(*gains, busy=False):
        def record(frames, channels, **_):
            if busy:
                raise PortAudioError("Device unavailable", -9985)
            heard = 1e-5 * np.random.default_rng(0).standard_normal((frames, channels)) * gains
            heard[:100] = 0.5  # It clicks as it opens.
            return heard

        module = FakeCard((len(gains),)).module()
        module.rec = record
        monkeypatch.setitem(sys.modules, "sounddevice", module)

    here = SimpleNamespace(call=lambda work, audio, timeout: work(None, audio), close=list)
    monkeypatch.setattr(listening, "AudioProcess", lambda: here)
    return card


def test_silent_inputs_are_left_out_unless_nothing_can_be_heard(plug_in):
    audio = Audio(device="card")
    plug_in(1, 1, 0, 0, 1)
    assert listening.live_inputs(audio) == (1, 2, 5)
    assert listening.live_inputs(Audio(device="absent")) is None
    plug_in(0, 0)
    assert listening.live_inputs(audio) is None
    plug_in(1, 1, busy=True)
    assert listening.live_inputs(audio) is None


def test_init_numbers_the_errors_on_live_inputs(plug_in, tmp_path):
    plug_in(1, 1, 1, 0, 0, 1)
    init(tmp_path / "rig.toml", "card", 3)
    assert [node.error for node in load_rig(tmp_path / "rig.toml").nodes] == [2, 3, 6]


@pytest.mark.parametrize(("device", "gains"), [("card", [1] * 8), ("absent", [1, 1])])
def test_init_keeps_the_default_numbers_on_a_roomy_or_absent_card(plug_in, tmp_path, device, gains):
    plug_in(*gains)
    init(tmp_path / "rig.toml", device, 3)
    assert load_rig(tmp_path / "rig.toml").nodes == Rig.default(nodes=3).nodes


def test_init_warns_of_too_few_live_inputs(plug_in, tmp_path, capsys):
    plug_in(1, 1, 0, 0)
    init(tmp_path / "rig.toml", "card", 3)
    assert "only on inputs 1 and 2, and any others" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("gains", "options", "references", "errors", "ears"),
    [
        ([1], {}, (), [1], []),
        ([1, 1, 0, 0], {}, (), [1, 2], []),
        ([1, 0, 1, 1], {"nodes": 3}, (), [1, 3, 4], []),
        ([1, 1, 1, 1], {"no_reference": True}, (), [1, 2], []),
        ([1, 1], {"seat": True}, (), [1], [2, 2]),
        ([1, 1, 1], {"virtual_monitors": True}, (), [1, 2], [3, 3]),
        ([1, 1, 1, 1], {"virtual_monitors": True}, (1,), [2, 3], [4, 4]),
        ([1, 1, 1, 1, 1], {"virtual_monitors": True}, (1,), [2, 3], [4, 5]),
        ([1, 1, 0, 1, 1], {"seat": True}, (), [1, 2], [4, 5]),
    ],
)
def test_init_fits_the_rig_to_the_inputs(
    plug_in, tmp_path, gains, options, references, errors, ears
):
    plug_in(*gains)
    init(tmp_path / "rig.toml", "card", **options)
    rig = load_rig(tmp_path / "rig.toml")
    assert (rig.reference_microphones, [node.error for node in rig.nodes]) == (references, errors)
    assert [rig.monitors[index].input for index in rig.virtual_monitors] == ears


def test_init_writes_the_virtual_seat(tmp_path):
    init(tmp_path / "rig.toml", seat=True)
    assert load_rig(tmp_path / "rig.toml") == seat_rig()
