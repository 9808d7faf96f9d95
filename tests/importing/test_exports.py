"""Files as other acoustics programs write them."""

import h5py
import numpy as np
import pytest
import soundfile
from scipy import signal
from scipy.io import savemat

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.importing.readers import (
    ReadOptions,
    read_disturbance,
    read_noise,
    read_primary,
    read_secondary,
)

RATE, CARD = 16000, 48000


def response(delay_ms=3.0, taps=2400, decay_ms=3.0, seed=0):
    """At 48 kHz: a direct sound and a decaying tail, through a loudspeaker's band."""
    first = round(delay_ms * CARD / 1000)
    tail = 0.1 * np.random.default_rng(seed).standard_normal(taps - first)
    tail *= np.exp(-np.arange(len(tail)) * 1000 / CARD / decay_ms)
    tail[0] = 1
    band = signal.butter(2, (100, 3000), "band", fs=CARD, output="sos")
    return signal.sosfilt(band, np.pad(tail, (first, 0)))


def with_lead_in(path, lead, length, noise=1e-6):
    values = noise * np.random.default_rng(lead).standard_normal(length)
    values[lead : lead + len(path)] += path
    return values


def write_rew(file, values, start_seconds, normalised=False, newline="\n"):
    peak = np.abs(values).max()
    heading = [
        "* Impulse Response data",
        f"* IR is {'' if normalised else 'not '}normalised",
        "* Response measured over: 20.1 to 19,999.9 Hz",
        f"{peak} // Peak value before normalisation",
        f"{np.abs(values).argmax()} // Peak index",
        f"{len(values)} // Response length",
        f"{1 / CARD:.16E} // Sample interval (seconds)",
        f"{start_seconds} // Start time (seconds)",
        "* Data start",
    ]
    rows = [f"{value:.7E}" for value in values / (peak if normalised else 1)]
    file.write_bytes(newline.join(heading + rows).encode())


def error_db(found, true, rate=CARD):
    """Between the frequency responses of a path at 16 kHz and of the true one."""
    hertz = np.linspace(50, 2000, 200)
    wanted = signal.freqz(true, worN=hertz, fs=rate)[1]
    difference = signal.freqz(found, worN=hertz, fs=RATE)[1] - wanted
    return 20 * np.log10(np.linalg.norm(difference) / np.linalg.norm(wanted) + 1e-15)


@pytest.mark.parametrize(("lead", "length"), [(0, 4096), (CARD, 131072), (16384, 32768)])
def test_a_text_export_gives_the_path_whatever_its_lead_in(tmp_path, lead, length):
    values = with_lead_in(response(), lead, length)
    write_rew(tmp_path / "ir.txt", values, -lead / CARD, normalised=bool(lead), newline="\r\n")
    imported = read_secondary(tmp_path / "ir.txt", RATE)
    assert error_db(imported.values[0, 0], response()) < -60
    notes = " ".join(imported.notes)
    assert ("lead-in" in notes) == bool(lead)
    assert ("tail was cut" in notes) == (length > limits.MAX_PATH_TAPS)


def test_exports_in_a_folder_are_lined_up_at_their_time_zero(tmp_path):
    write_rew(tmp_path / "P1.txt", with_lead_in(response(3), 500, 4096), -500 / CARD)
    write_rew(tmp_path / "P2.txt", with_lead_in(response(5), 900, 4096), -899.5 / CARD)
    write_rew(tmp_path / "P3.txt", response(0), 0.004)
    found = read_primary(tmp_path, RATE).values[:, 0]
    half_later = signal.resample_poly(response(5), 2, 1, window=("kaiser", 10)) / 2
    assert error_db(found[0], response(3)) < -60
    assert error_db(found[1], np.pad(half_later, (1, 0)), 2 * CARD) < -50
    assert error_db(found[2], np.pad(response(0), (192, 0))) < -60


def test_a_time_zero_at_the_peak_does_not_cut_the_rise_before_it(tmp_path):
    values = with_lead_in(response(), 1000, 4096)
    write_rew(tmp_path / "ir.txt", values, -np.abs(values).argmax() / CARD)
    imported = read_secondary(tmp_path / "ir.txt", RATE)
    assert error_db(imported.values[0, 0], response()[144:]) < -30
    assert "does not show the true delay" in " ".join(imported.notes)


def test_an_export_that_was_cut_short_is_refused(tmp_path):
    write_rew(tmp_path / "ir.txt", response(), 0)
    lines = (tmp_path / "ir.txt").read_text().splitlines()
    (tmp_path / "ir.txt").write_text("\n".join(lines[:-400]))
    with pytest.raises(InputError, match="2,000 of its 2,400"):
        read_secondary(tmp_path / "ir.txt", RATE)


def test_a_sound_export_loses_its_second_of_lead_in_and_keeps_its_reverberation(tmp_path):
    room = response(taps=CARD, decay_ms=60)
    soundfile.write(tmp_path / "ir.wav", with_lead_in(room, CARD, 262144, 1e-5), CARD, "FLOAT")
    found = read_secondary(tmp_path / "ir.wav", RATE).values[0, 0]
    assert error_db(found, room) < -55
    assert len(found) < 0.6 * RATE


def test_the_user_can_cut_a_lead_in(tmp_path):
    soundfile.write(tmp_path / "ir.wav", with_lead_in(response(), 14400, 20000), CARD, "FLOAT")
    assert "--secondary-lead-in-ms" in " ".join(read_secondary(tmp_path / "ir.wav", RATE).notes)
    found = read_secondary(tmp_path / "ir.wav", RATE, ReadOptions(lead_in_ms=300)).values
    assert error_db(found[0, 0], response()) < -60
    for wrong in (-1, 310, float("nan")):
        with pytest.raises(InputError, match="has its peak at 303"):
            read_secondary(tmp_path / "ir.wav", RATE, ReadOptions(lead_in_ms=wrong))


LOGARITHMIC, EVEN = 20 * 2 ** (np.arange(240) / 24), np.arange(1, 241) * 11.7


@pytest.mark.parametrize("read", [read_noise, read_primary, read_secondary])
@pytest.mark.parametrize(
    ("hertz", "columns", "title"),
    [
        (LOGARITHMIC, 3, "* Freq(Hz)\tSPL(dB)\tPhase(degrees)"),
        (LOGARITHMIC, 2, ""),
        (EVEN, 2, "Frequency (Hz)\tLevel (dB)"),
        (EVEN[::-1], 2, "Hz\tdB"),
        (EVEN, 3, ""),
    ],
)
def test_a_frequency_response_is_refused_as_such(tmp_path, read, hertz, columns, title):
    table = np.c_[hertz, 75 + np.sin(hertz), hertz % 360 - 180]
    np.savetxt(tmp_path / "r.txt", table[:, :columns], "%.3f", "\t", header=title, comments="")
    savemat(tmp_path / "r.mat", {"f": EVEN, "level": table[:, 1]})
    for name in ("r.txt", "r.mat"):
        with pytest.raises(InputError, match="is a frequency response"):
            read(tmp_path / name, RATE)


@pytest.mark.parametrize(
    "names", [("S_z", "S_p"), ("b", "a"), ("num", "den"), ("numS", "denS"), ("Sb", "Sa")]
)
def test_a_pole_zero_path_gives_its_impulse_response(tmp_path, names):
    b, a = signal.butter(2, (200, 1500), "band", fs=RATE)
    b = np.pad(b, (3, 0))
    others = {"P_z": b[::-1], "P_p": a} if names[0] == "S_z" else {}
    savemat(tmp_path / "tf.mat", dict(zip(names, (b, a), strict=True)) | others, oned_as="column")
    table = np.c_[b, np.pad(a, (0, 3))]
    np.savetxt(tmp_path / "tf.csv", table, delimiter=",", header=",".join(names), comments="")
    true = signal.lfilter(b, a, signal.unit_impulse(2048))
    for file, variable in (("tf.mat", None), ("tf.mat", names[0]), ("tf.csv", None)):
        found = read_secondary(tmp_path / file, RATE, ReadOptions(variable)).values
        assert error_db(found[0, 0], true, RATE) < -120


def test_an_unstable_filter_is_refused_and_two_responses_are_no_filter(tmp_path):
    savemat(tmp_path / "tf.mat", {"b": [1.0, 0.5], "a": [1.0, -1.1]})
    with pytest.raises(InputError, match="stable"):
        read_secondary(tmp_path / "tf.mat", RATE)
    first, second = np.random.default_rng(0).normal(size=(2, 100))
    savemat(tmp_path / "rooms.mat", {"S_a": first, "S_b": second, "b": [1, 2], "a": [1, 3]})
    found = read_secondary(tmp_path / "rooms.mat", RATE, ReadOptions("S_b")).values
    assert np.array_equal(found[0, 0], second)
    savemat(tmp_path / "orders.mat", {"h": first, "na": 4, "nb": 8})
    assert np.array_equal(read_secondary(tmp_path / "orders.mat", RATE).values[0, 0], first)


def write_sofa(path, responses, delays, data_type="FIR"):
    with h5py.File(path, "w") as file:
        file.attrs["Conventions"], file.attrs["DataType"] = np.bytes_("SOFA"), data_type
        file["SourcePosition"], file["N"] = np.ones((len(responses), 3)), np.zeros(40)
        file["Data.IR"], file["Data.Delay"], file["Data.SamplingRate"] = responses, delays, [8000.0]


def test_sofa_measurements_are_loudspeakers_and_its_delays_count(tmp_path):
    paths = np.random.default_rng(0).normal(size=(3, 2, 40))
    wanted = np.array([np.pad(row, ((0, 0), (2 * m, 4 - 2 * m))) for m, row in enumerate(paths)])
    write_sofa(tmp_path / "fir.sofa", paths.swapaxes(0, 1), [[0, 2, 4]])
    write_sofa(tmp_path / "fire.sofa", paths[None], [[[0], [2], [4]]], "FIRE")
    write_sofa(tmp_path / "fir-e.sofa", paths.swapaxes(1, 2)[None], [[[0], [2], [4]]], "FIR-E")
    for file in tmp_path.iterdir():
        assert np.array_equal(read_secondary(file, 8000).values, wanted)
        assert "from 8000 to 16000 Hz" in " ".join(read_primary(file, RATE).notes)


def test_measurements_of_a_large_sofa_file_are_chosen_by_number(tmp_path):
    responses = np.random.default_rng(0).normal(size=(9, 2, 40))
    write_sofa(tmp_path / "head.sofa", responses, [[0, 0]])
    with pytest.raises(InputError, match=r"9 measurement.*--secondary-variable"):
        read_secondary(tmp_path / "head.sofa", 8000)
    found = read_secondary(tmp_path / "head.sofa", 8000, ReadOptions("7, 2")).values
    assert np.array_equal(found, responses[[6, 1]].swapaxes(0, 1))


@pytest.mark.parametrize("name", ["street.mp3", "street.ogg", "street.aiff"])
def test_compressed_sound_is_read(tmp_path, name):
    soundfile.write(tmp_path / name, 0.2 * np.sin(2 * np.pi * 300 * np.arange(CARD) / CARD), CARD)
    sound = read_noise(tmp_path / name, RATE).values[0]
    assert np.abs(np.fft.rfft(sound, RATE)).argmax() == 300
    assert sound.std() == pytest.approx(0.2 / np.sqrt(2), rel=0.05)


def test_there_may_be_more_microphones_than_loudspeakers(tmp_path):
    paths = np.random.default_rng(0).uniform(-1, 1, (4, 2, 40))
    np.save(tmp_path / "s.npy", paths)
    assert np.array_equal(read_secondary(tmp_path / "s.npy", RATE).values, paths)
    soundfile.write(tmp_path / "s.wav", paths.reshape(8, -1).T, RATE, "DOUBLE")
    with pytest.raises(InputError, match="mic=4,speaker"):
        read_secondary(tmp_path / "s.wav", RATE)
    found = read_secondary(tmp_path / "s.wav", RATE, ReadOptions(axes="mic=4,speaker,tap"))
    assert np.array_equal(found.values, paths)


def test_a_reference_and_its_disturbance_may_share_a_file(tmp_path):
    x, d = np.split(np.random.default_rng(0).uniform(-1, 1, (3, 500)).astype("f4"), [1])
    savemat(tmp_path / "pair.mat", {"x": x.T, "d": d.T, "fs": RATE})
    assert np.array_equal(read_noise(tmp_path / "pair.mat", RATE).values, x)
    assert np.array_equal(read_disturbance(tmp_path / "pair.mat", RATE).values, d)
