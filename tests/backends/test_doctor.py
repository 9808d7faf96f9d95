"""`ancrt doctor`, through the real PortAudio on the ALSA card of loopback.c."""

import json
from dataclasses import replace

import pytest

import ancrt
from ancrt.cli.doctor import doctor
from ancrt.tools.doctor import examination, trials
from tests.backends.test_alsa import rig_of

CABLE_MS = 50


def test_without_a_rig_it_lists_the_computer_and_makes_no_sound(alsa_card, capsys, tmp_path):
    alsa_card(4)
    doctor(output=tmp_path / "report.txt")
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("numba", "PortAudio", "Real-time priority", "card "))
    assert (tmp_path / "report.txt").read_text(encoding="utf-8") == printed
    assert not (tmp_path / "peaks.txt").exists()


def test_with_a_rig_it_times_the_card_through_one_loudspeaker(
    alsa_card, capsys, monkeypatch, tmp_path
):
    def undisturbed(*arguments, usual=examination.try_opening):
        """This card loses nothing, however late a busy machine makes the callbacks."""
        return replace(usual(*arguments), dropouts=0, worst_callback_seconds=1e-4)

    output_peaks = alsa_card(4)
    monkeypatch.setattr(examination, "try_opening", undisturbed)
    monkeypatch.setattr(examination, "_buffer_sizes", lambda *_: (256,))
    monkeypatch.setattr(trials, "GLANCE_SECONDS", 0.25)
    monkeypatch.setattr(trials, "PROOF_SECONDS", 0.25)
    ancrt.save_rig(rig_of(3), tmp_path / "rig.toml")
    doctor(tmp_path / "rig.toml", json=True)
    printed = capsys.readouterr()
    assert printed.err.startswith("The check makes sound")
    result = json.loads(printed.out)
    (trial,) = result["trials"]
    # PortAudio adds a buffer on this card, whose blocks it cannot map.
    assert trial["round_trip_ms"] == pytest.approx(CABLE_MS + 256 / 48, abs=0.3)
    assert (trial["repeats"], result["recommended_buffer_size"]) == (True, 256)
    assert trial["load"] > 0
    assert output_peaks().nonzero()[0].tolist() == [0]
    assert str(tmp_path) not in printed.out


def test_a_rig_that_does_not_open_still_gets_a_report(alsa_card, capsys, tmp_path):
    alsa_card(2)
    ancrt.save_rig(rig_of(3), tmp_path / "rig.toml")
    with pytest.raises(ancrt.InputError, match="has only 2"):
        doctor(tmp_path / "rig.toml")
    assert "has only 2" in capsys.readouterr().out
