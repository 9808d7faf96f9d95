import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from ancrt.errors import InputError
from ancrt.rig.importing.readers import ReadOptions, read_noise

RATE = 16000
X = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 300)).round(5)


def noise(path, **options):
    return read_noise(path, RATE, ReadOptions(**options)).values


def tone(rate):
    times = np.arange(rate // 10) / rate
    return times, 0.25 * np.sin(2 * np.pi * 300 * times)


def is_the_tone(values):
    return values.shape == (1, 1600) and np.abs(values - tone(RATE)[1])[0, 50:-50].max() < 1e-3


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("x.wav", kind) for kind in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")]
    + [("x.flac", "PCM_16"), ("x.flac", "PCM_24"), ("x.rf64", "FLOAT")],
)
def test_sound_files_keep_their_level(tmp_path, name, subtype):
    soundfile.write(tmp_path / name, X.T, RATE, subtype)
    values = noise(tmp_path / name)
    assert values.dtype == np.float32
    assert values.flags.c_contiguous
    np.testing.assert_allclose(values, X, atol=2**-15)
    np.testing.assert_allclose(noise(tmp_path / name, variable="2"), X[1:], atol=2**-15)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_every_way_of_stating_the_rate(tmp_path, rate):
    times, sound = tone(rate)
    soundfile.write(tmp_path / "header.wav", sound, rate, "FLOAT")
    savemat(tmp_path / "fs.mat", {"y": sound, "Fs": rate})
    savemat(tmp_path / "dt.mat", {"y": sound, "dt": 1 / rate})
    savemat(tmp_path / "axis.mat", {"a": times + 5, "b": sound}, oned_as="column")
    np.save(tmp_path / "rows.npy", [times, sound])
    np.savetxt(tmp_path / "rounded.txt", np.c_[times, sound], "%.4f")
    np.savetxt(tmp_path / "ms.csv", np.c_[times * 1e3, sound], delimiter=",", header="t (ms),p")
    np.savetxt(tmp_path / "index.csv", np.c_[np.arange(len(times)), times, sound], delimiter=",")
    np.savetxt(tmp_path / "comment.txt", sound, header=f"Sample rate: {rate / 1000} kHz")
    assert [path.name for path in tmp_path.iterdir() if not is_the_tone(noise(path))] == []


@pytest.mark.parametrize(
    ("heading", "rate"),
    [
        ("fs = 8000\nKanal 1", 8000),
        ("fs = 8000 Kanal 1", 8000),
        ("fs = 8k", 8000),
        ("Sample rate: 44,100 kHz", 44100),
        ("Sample rate (kHz): 44.1", 44100),
        ("Sample rate: 44.100 Hz", 44100),
        ("Sample rate: 22 050 Hz", 22050),
        ("Sample rate: 192,000 Hz", 192000),
        ("Sample rate: 500.000 Hz", 500),
    ],
)
def test_a_rate_in_the_heading_is_read_as_people_write_it(tmp_path, heading, rate):
    np.savetxt(tmp_path / "x.txt", X[0], header=heading, comments="")
    assert f"Its sample rate is {rate} Hz." in read_noise(tmp_path / "x.txt", rate).notes


def test_the_option_overrides_the_stated_rate(tmp_path):
    savemat(tmp_path / "x.mat", {"y": tone(48000)[1], "fs": 48})
    with pytest.raises(InputError, match=r"48 Hz.*--noise-rate"):
        noise(tmp_path / "x.mat")
    assert is_the_tone(noise(tmp_path / "x.mat", rate=48000))


@pytest.mark.parametrize("rate", [0, -1, float("nan"), 1e9])
def test_an_impossible_rate_is_refused(tmp_path, rate):
    np.save(tmp_path / "x.npy", X)
    with pytest.raises(InputError, match="--noise-rate"):
        noise(tmp_path / "x.npy", rate=rate)


def test_uneven_times_are_refused(tmp_path):
    times, sound = tone(RATE)
    times[800:] += 0.01
    savemat(tmp_path / "x.mat", {"t": times, "y": sound})
    with pytest.raises(InputError, match="not evenly spaced"):
        noise(tmp_path / "x.mat")


CLEAN = "left,right\n" + "".join(f"{left},{right}\n" for left, right in X.T)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TEXTS = {
    "clean": CLEAN.encode(),
    "marked": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": GERMAN.encode(),
    "decimal commas and spaces": GERMAN.replace(";", "  ").encode(),
    "quoted decimal commas": "\n".join(
        '"' + line.replace(";", '","') + '"' for line in GERMAN.split()
    ).encode(),
    "legacy title": f"Lüfter 2, Messung 3;\n;\n{GERMAN}".encode("cp1252"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n").encode(),
    "empty columns": "\n".join(f",{line}," for line in CLEAN.split()).encode(),
    "spaces after commas": CLEAN.replace(",", ", ").encode(),
    "remarks": CLEAN.replace("\n", ",sounds fine\n").encode(),
    "remarks and decimal commas": GERMAN.replace("\n", ";gut\n").encode(),
    "full width": CLEAN.replace(".", "．").replace("0", "０").encode(),
    "real minus": CLEAN.replace("-", "−").encode(),
    "data frame": (",0,1\n" + "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate(X.T))).encode(),
    "named rows": "\n".join("x," + ",".join(map(str, row)) for row in X).encode(),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_reads_the_same_however_it_was_saved(tmp_path, kind):
    (tmp_path / "x.csv").write_bytes(TEXTS[kind])
    assert np.array_equal(noise(tmp_path / "x.csv"), X.astype(np.float32))


def test_a_column_is_chosen_by_its_title(tmp_path):
    (tmp_path / "x.csv").write_text(CLEAN)
    assert np.array_equal(noise(tmp_path / "x.csv", variable="Right"), X[1:].astype(np.float32))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,5\n-1,25\n0\n2,5\n", [0.5, -1.25, 0, 2.5]),
        ("0,5\n1,25\n2,0\n3,7\n", [5, 25, 0, 7]),
    ],
)
def test_a_lone_comma_is_a_decimal_mark_unless_rows_are_counted(tmp_path, text, expected):
    (tmp_path / "x.csv").write_text(text)
    assert noise(tmp_path / "x.csv").tolist() == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1,0.2\n0.3,oops\n0.1,0.2\n", "line 2: 'oops'"),
        ("0.1,oops\n0.3,0.2\n0.1,0.2\n", "line 1: 'oops'"),
        ("0.1,0.2\n0.3,0.1\n0.5", "line 3 has 1"),
        ("0.1,0.2\n,0.1\n0.5,0.1\n", "line 2 has 1"),
        ("0.1;1,234\n0.3;0.1\n", "decimal mark"),
        ("n/a\n0.1\n0.2\n", "line 1: 'n/a'"),
        ("0.1,0.2\n#DIV/0!,0.1\n0.5,0.1\n", "line 2: '#DIV/0!'"),
        ("0,1;0,2\n0,3;oops\n0,1;0,2\n", "line 2: 'oops'"),
        ("0.1\nNaN\n0.2\n", "NaN"),
        ("only\nwords\n", "no rows of numbers"),
    ],
)
def test_bad_text_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        noise(tmp_path / "x.csv")
