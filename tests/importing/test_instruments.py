"""Files as oscilloscopes, level meters and measuring systems write them."""

import sys

import numpy as np
import pytest
import pyuff
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from ancrt.errors import InputError
from ancrt.rig.importing.readers import ReadOptions, read_noise, read_primary, read_secondary

X = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 60)).round(5)
LEVELS = 20 * np.log10(np.abs(X[0]))


def rows(pattern, count=60, step=2e-5):
    """Fill in a row's number n, its time t, the two signals a and b, and a's level in dB."""
    return "".join(
        pattern.format(n=n, t=n * step, a=X[0, n], b=X[1, n], level=LEVELS[n]) + "\n"
        for n in range(count)
    )


def saved(folder, text, name="x.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def assert_reads(path, expected, rate, **options):
    imported = read_noise(path, rate, ReadOptions(**options))
    np.testing.assert_allclose(imported.values, expected, atol=1e-6)
    assert f"Its sample rate is {rate} Hz." in imported.notes


SIDE = ["Record Length,60,", "Sample Interval,2e-05,", "Source,CH1,", *[",,"] * 57]
SCOPES = {
    "increment under its name": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-3,2.0e-05\n"
    + rows("{n},{a},{b},"),
    "increment among the titles": "CH1V,CH2V,t0 =-1e-03, tInc = 2.000000e-05,\n"
    + rows("{a},{b},,"),
    "a setting for each channel": "Model,X1\nScale,0.5,0.5\nSample Interval,2e-05,2e-05\nCH1,CH2\n"
    + rows("{a},{b}"),
    "an interval with a unit": "Sampling period: 20 µs\n" + rows("{a}\t{b}"),
    "a unit before the interval": "Time step (ms);0,02\n" + rows("{a};{b}").replace(".", ","),
    "a rate in samples a second": "Sample Rate,50.0kSa/s\n" + rows("{a},{b}"),
    "a rate for each channel": "Sample Rate,50000,50000\nCH1,CH2\n" + rows("{a},{b}"),
    "numbered channels": "x-axis,1,3\nsecond,Volt,Volt\n" + rows("{t:+E},{a},{b}"),
    "times that overrule a rounded interval": "XInc:,2.1e-5\n" + rows("{t},{a},{b}"),
    "settings beside the rows": "".join(
        f"{side},{a},{b},\n" for side, a, b in zip(SIDE, *X, strict=True)
    ),
    "times of day": "Stamp,A,B\n" + rows("2024-05-01 12:00:{t:09.6f},{a},{b}"),
    "times for each channel": rows("{t}\t{a}\t{t}\t{b}"),
    "units after the values": "Time,A,B\n" + rows("{t} s,{a} Pa,{b}[m/s²]"),
    "units between spaces": "Time Mic1 Mic2\n" + rows("{t} {a} V {b} psi"),
    "units and decimal commas": rows("{t:.5f};{a} Pa;{b} Pa;2m").replace(".", ","),
    "prefixes": rows("{t:.5f}e6 µs,{a}e3 mV,{b}e-3kPa"),
}


@pytest.mark.parametrize("kind", SCOPES)
def test_an_instruments_table_gives_its_signals_and_rate(tmp_path, kind):
    assert_reads(saved(tmp_path, SCOPES[kind]), X, 50000)


def test_a_channel_is_chosen_by_its_title_among_settings(tmp_path):
    path = saved(tmp_path, SCOPES["increment under its name"])
    assert_reads(path, X[1:], 50000, variable="CH2")


def test_a_rounded_interval_stands_for_the_usual_rate(tmp_path):
    assert_reads(saved(tmp_path, "dt = 2.27e-5\n" + rows("{a}")), X[:1], 44100)


def test_prefixes_may_change_along_a_column_but_units_may_not(tmp_path):
    text = "fs = 8 kHz\n300 mV\n-1.2 V\n0\n-40 µV\n20 mV\n"
    assert_reads(saved(tmp_path, text), [[0.3, -1.2, 0, -4e-5, 0.02]], 8000)
    with pytest.raises(InputError, match="line 7: '3 Pa'"):
        read_noise(saved(tmp_path, text + "3 Pa\n5 mV\n-5 mV\n"), 8000)


def test_labels_that_begin_with_a_number_are_no_signal(tmp_path):
    assert_reads(saved(tmp_path, rows("{t},{a},{n}th,48kHz")), X[:1], 50000)


def test_columns_at_different_rates_have_to_be_chosen(tmp_path):
    path = saved(tmp_path, "t1,near,t2,far\n" + rows("{t},{a},{n}e-3,{b}"))
    with pytest.raises(InputError, match="different sample rates"):
        read_noise(path, 1000)
    assert_reads(path, X[1:], 1000, variable="far")


LOGS = {
    "samples in decibels": "Sample Rate: 8000 Hz, on a dB scale\n" + rows("{level}"),
    "without a heading": rows("{level}"),
    "a meter's symbols": "Time,LAeq,LCpeak\n" + rows("12:00:{n:02},6{n},8{n}", 10),
    "a row of units": "No,Level\n-,dB(A)\n" + rows("{n},{a}"),
    "a unit after each value": rows("{n},{a} dBV"),
    "a column of units": rows("{n},6{n},dBA", 10),
    "a title without a unit": "Level\n" + "".join(f"{65 + value}\n" for value in X[0]),
    "tenths alone": "".join(f"{65 + 4 * value:.1f}\n" for value in X[0]),
    "a summary at the end": "Time,LAeq\n" + rows("{n},6{n}", 10) + "Overall,66,8,h\n",
    "silence": "dB scale\n-inf\n" + rows("{level}"),
}


@pytest.mark.parametrize("kind", LOGS)
def test_levels_are_refused_as_such(tmp_path, kind):
    for read in (read_noise, read_secondary):
        with pytest.raises(InputError, match="in decibels"):
            read(saved(tmp_path, LOGS[kind]), 8000)


def test_levels_in_an_array_are_refused(tmp_path):
    np.save(tmp_path / "x.npy", LEVELS + 94)
    savemat(tmp_path / "x.mat", {"level_dB": X[0]})
    for name in ("x.npy", "x.mat"):
        with pytest.raises(InputError, match="levels in decibels"):
            read_noise(tmp_path / name, 8000)


@pytest.mark.parametrize("pattern", ["Time (s),Reading\n{}", "Interval\nSample period: 1 s\n{}"])
def test_a_slow_log_is_no_sound(tmp_path, pattern):
    with pytest.raises(InputError, match=r"1 Hz.*a log of readings"):
        read_noise(saved(tmp_path, pattern.format(rows("{n},{a}"))), 8000)


@pytest.mark.parametrize("offset", [0, 2.5, 128, 2048])
def test_a_gain_in_decibels_does_not_make_a_sound_levels(tmp_path, offset):
    np.savetxt(tmp_path / "x.txt", X[0] + offset, header="fs = 8000\nMic +20 dB")
    assert_reads(tmp_path / "x.txt", X[:1] + offset, 8000)


def test_a_converters_counts_are_no_levels(tmp_path):
    counts = (40 * X[:1] - 60).round()
    np.savez(tmp_path / "x.npz", x=counts, fs=8000)
    assert_reads(tmp_path / "x.npz", counts, 8000)


def test_times_alone_are_no_path(tmp_path):
    with pytest.raises(InputError, match="only rises"):
        read_secondary(saved(tmp_path, "Time,CH1\n" + rows("{t},")), 8000)


def test_sound_is_chosen_from_beside_its_levels(tmp_path):
    path = saved(tmp_path, "t,p,Level (dB)\n" + rows("{t},{a},{level}"))
    with pytest.raises(InputError, match="--noise-variable"):
        read_noise(path, 50000)
    assert_reads(path, X[:1], 50000, variable="p")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Left then right on alternate lines.\n" + rows("{a}\n{b}"), "a column for each"),
        (rows("{a}") + "8.0e+03\n", "# fs = 8000"),
    ],
    ids=["two channels", "a rate"],
)
def test_a_column_that_holds_more_than_one_signal_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_primary(saved(tmp_path, text), 8000)


LVM = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"


def segment(body, header="Delta_X\t2E-5\t2E-5", titles="X_Value\tLeft\tRight"):
    return f"\t\nChannels\t2\t\n{header}\t\n***End_of_Header***\t\n{titles}\tComment\n{body}"


LVMS = {
    "one column of times": LVM + segment(rows("{t:.6f}\t{a}\t{b}")),
    "no times": LVM + segment(rows("\t{a}\t{b}")),
    "decimal commas": (LVM + segment(rows("\t{a}\t{b}"), "Delta_X\t2.0E-5\t2.0E-5")).replace(
        ".", ","
    ),
    "commas": (LVM + segment(rows("{t:.6f}\t{a}\t{b}\tfine"))).replace("\t", ","),
    "a rounded step": LVM + segment(rows("{t:.6f}\t{a}\t{b}"), "Delta_X\t2.1E-5\t2.1E-5"),
    "times for each channel": LVM
    + segment(rows("{t}\t{a}\t{t}\t{b}"), "Delta_X\t2E-5\t\t2E-5", "X_Value\tL\tX_Value\tR"),
    "no times, for each channel": LVM
    + segment(rows("\t{a}\t\t{b}"), "Delta_X\t2E-5\t\t2E-5", "X_Value\tL\tX_Value\tR"),
}


@pytest.mark.parametrize("kind", LVMS)
def test_a_labview_file_gives_its_channels_and_rate(tmp_path, kind):
    assert_reads(saved(tmp_path, LVMS[kind], "x.lvm"), X, 50000)


def test_labview_segments_are_one_sound_but_no_path(tmp_path):
    path = saved(tmp_path, LVM + 3 * segment(rows("{t:.6f}\t{a}\t{b}")), "x.lvm")
    assert_reads(path, np.tile(X, 3), 50000)
    with pytest.raises(InputError, match="3 segments"):
        read_primary(path, 50000)


def test_labview_segments_at_different_rates_are_not_joined(tmp_path):
    body = rows("\t{a}\t{b}")
    path = saved(tmp_path, LVM + segment(body) + segment(body, "Delta_X\t1E-3\t1E-3"), "x.lvm")
    with pytest.raises(InputError, match="--noise-variable"):
        read_noise(path, 1000)
    assert_reads(path, X[1:], 1000, variable="segment2.Right")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (segment(rows("{n}\t{a}\t{b}"), "X_Dimension\tFrequency\tFrequency"), "spectrum"),
        (segment(rows("{n}\t{a}\t{b}"), "Y_Unit_Label\tdB\tdB"), "decibels"),
        (segment("\t0.1\toops\n"), "line 9: 'oops'"),
        (segment("\t0.1\t0.2\n\t\t0.2\n\t0.1\t0.2\n"), "line 11.*after a gap"),
        ("", "cut short"),
    ],
    ids=["spectrum", "levels", "word", "gap", "header alone"],
)
def test_a_labview_file_without_usable_signals_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_noise(saved(tmp_path, LVM + text, "x.lvm"), 8000)


def write_tdms(path, *channels):
    with TdmsWriter(path) as writer:
        for half in (slice(30), slice(30, None)):
            writer.write_segment(
                [ChannelObject(group, name, x[half], stated) for group, name, x, stated in channels]
            )
    return path


def test_tdms_channels_are_read_with_their_rate(tmp_path):
    timing = {"wf_increment": 1 / 51200}
    path = write_tdms(tmp_path / "x.tdms", ("g", "near", X[0], timing), ("g", "far", X[1], timing))
    assert_reads(path, X, 51200)
    assert_reads(path, X[1:], 51200, variable="far")


def test_a_tdms_channel_of_dates_gives_the_rate(tmp_path):
    dates = np.datetime64("2024-05-01T12:00:00", "us") + 125 * np.arange(60)
    path = write_tdms(tmp_path / "x.tdms", ("g", "Stamp", dates, {}), ("g", "p", X[0], {}))
    assert_reads(path, X[:1], 8000)


def test_each_tdms_group_keeps_its_own_rate(tmp_path):
    fast, slow = ("a", "p", X[0], {"wf_increment": 2e-5}), ("b", "p", X[1], {"wf_increment": 1e-3})
    path = write_tdms(tmp_path / "x.tdms", fast, slow)
    with pytest.raises(InputError, match=r"a\.p.*b\.p.*--noise-variable"):
        read_noise(path, 1000)
    assert_reads(path, X[1:], 1000, variable="b.p")


def write_uff(path, signals, nodes=((1, 0), (2, 0)), **settings):
    for values, (response, reference) in zip(signals, nodes, strict=True):
        function = {"type": 58, "binary": 0, "func_type": 1, "abscissa_spec_data_type": 17}
        function |= {"rsp_node": response, "rsp_dir": 0, "ref_node": reference, "ref_dir": 0}
        function |= {"data": values, "x": np.arange(60) / 48000, "abscissa_spacing": 1}
        pyuff.UFF(str(path)).write_sets(function | {"orddenom_spec_data_type": 0} | settings, "add")
    return path


@pytest.mark.parametrize("settings", [{}, {"binary": 1}, {"abscissa_spacing": 0}], ids=str)
def test_uff_time_records_are_read_whatever_the_suffix(tmp_path, settings):
    assert_reads(write_uff(tmp_path / "x.dat", X, **settings), X, 48000)


def test_uff_paths_are_placed_by_their_nodes(tmp_path):
    paths = np.array([X, -X[::-1] / 2])
    nodes = [(1, 1), (2, 1), (1, 2), (2, 2)]
    path = write_uff(tmp_path / "s.uff", [paths[m - 1, k - 1] for m, k in nodes], nodes)
    np.testing.assert_allclose(read_secondary(path, 48000).values, paths)


def test_a_uff_spectrum_is_refused(tmp_path):
    path = write_uff(tmp_path / "x.uff", X, func_type=2, abscissa_spec_data_type=18)
    with pytest.raises(InputError, match="no signal in time"):
        read_noise(path, 8000)


WRITERS = {
    "nptdms": lambda path: write_tdms(path, ("g", "p", X[0], {})),
    "pyuff": lambda path: write_uff(path, X),
}


@pytest.mark.parametrize("library", WRITERS)
def test_a_truncated_recording_is_refused(tmp_path, library):
    path = WRITERS[library](tmp_path / "x.dat")
    path.write_bytes(path.read_bytes()[:-80])
    with pytest.raises(InputError, match="cut short"):
        read_noise(path, 8000)


@pytest.mark.parametrize("library", WRITERS)
def test_a_missing_library_is_named(tmp_path, monkeypatch, library):
    path = WRITERS[library](tmp_path / "x.dat")
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f"`instruments`.*pip install {library}"):
        read_noise(path, 8000)
