"""Files of several variables: Octave's formats, and which rate belongs to which signal."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from ancrt.errors import InputError
from ancrt.rig.importing.readers import ReadOptions, read_secondary

S = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 2, 20))
H = S[0, 0]


def value(name, kind, body):
    return f"# name: {name}\n# type: {kind}\n{body}\n\n\n"


def matrix(name, values):
    if values.ndim > 2:
        lines = [" ".join(map(str, values.shape)), *map(str, values.ravel("F"))]
        return value(name, "matrix", f"# ndims: {values.ndim}\n " + "\n ".join(lines))
    table = np.atleast_2d(values)
    body = "\n".join(" " + " ".join(map(str, row)) for row in table)
    return value(name, "matrix", f"# rows: {len(table)}\n# columns: {table.shape[1]}\n{body}")


def struct(name, *fields, kind="scalar struct", count=1):
    return value(name, kind, f"# ndims: 2\n 1 {count}\n# length: {len(fields)}\n{''.join(fields)}")


def cell(name, rows, *elements):
    shape = f"# rows: {rows}\n# columns: {len(elements) // rows}\n"
    return value(name, "cell", shape + "".join(elements))


ELEMENT = "<cell-element>"
FS = value("fs", "scalar", 8000)
OTHERS = (
    value("note", "string", "# elements: 1\n# length: 12\na\n# name: fs")
    + value(
        "gain",
        "function handle",
        "@<anonymous>\n@(x) fs * x\n# length: 1\n" + value("fs", "scalar", 300),
    )
    + value("flags", "bool matrix", "# rows: 1\n# columns: 2\n 1 0")
)
OCTAVE = {
    "a vector after its rate": (FS + matrix("S", H[:, None]), None, S[:1, :1]),
    "three axes among other things": (OTHERS + matrix("S", S) + FS, None, S),
    "a table": (
        matrix("S", S.reshape(4, -1)) + FS.replace("scalar", "global int32 scalar"),
        None,
        S,
    ),
    "a range of times": (
        matrix("h", H)
        + value("t", "double_range", "# base, limit, increment\n0 0.002375 0.000125"),
        None,
        S[:1, :1],
    ),
    "nested structs": (
        value("fs", "scalar", 48000) + struct("rig", struct("secondary", matrix("h", S), FS)),
        "rig.secondary.h",
        S,
    ),
    "a cell": (
        cell("h", 2, *(matrix(ELEMENT, S[m, k]) for k, m in np.ndindex(2, 2))) + FS,
        None,
        S,
    ),
    "a struct array": (
        struct(
            "take",
            cell("h", 1, matrix(ELEMENT, -H), matrix(ELEMENT, H)),
            cell("fs", 1, value(ELEMENT, "scalar", 48000), value(ELEMENT, "scalar", 8000)),
            kind="struct",
            count=2,
        ),
        "take(1,2).h",
        S[:1, :1],
    ),
}


def assert_reads_at_8_khz(path, variable, expected):
    imported = read_secondary(path, 8000, ReadOptions(variable))
    assert np.array_equal(imported.values, expected)
    assert "Its sample rate is 8000 Hz." in imported.notes


@pytest.mark.parametrize("kind", OCTAVE)
def test_octaves_text_gives_the_paths_and_their_rate(tmp_path, kind):
    text, variable, expected = OCTAVE[kind]
    (tmp_path / "paths.mat").write_text("# Created by Octave\n" + text)
    assert_reads_at_8_khz(tmp_path / "paths.mat", variable, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (matrix("S", S)[:-100], "cut short"),
        (value("S", "complex matrix", "# rows: 1\n# columns: 2\n (1,2) (3,4)"), "complex"),
        (value("S", "matrix", "# rows: 99999\n# columns: 99999"), "over the limit"),
    ],
    ids=["truncated", "complex", "oversized"],
)
def test_unusable_octave_text_is_refused(tmp_path, text, message):
    (tmp_path / "paths.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_secondary(tmp_path / "paths.txt", 8000)


def test_octaves_hdf5_keeps_its_axes_and_its_rate(tmp_path):
    with h5py.File(tmp_path / "paths.h5", "w") as file:
        for name, kind, stored in (("S", b"matrix", S.T), ("fs", b"scalar", 8000.0)):
            file[f"{name}/type"], file[f"{name}/value"] = np.bytes_(kind), stored
            file[name].attrs["OCTAVE_NEW_FORMAT"] = 1
    assert_reads_at_8_khz(tmp_path / "paths.h5", None, S)


FAST = {"h": -H, "fs": 48000}
RATES = {
    "b.h": {"a": FAST, "b": {"h": H, "fs": 8000}},
    "c.h": {"fs": 48000, "c": {"h": H, "info": {"fs": 8000}}},
    "d.h": {"a": FAST, "d": {"h": H}, "fs": 8000},
    "e.h": {"settings": {"fs": 8000}, "e": {"h": H}},
    "f.h": {
        "fs": 48000,
        "a": {"h": -H, "t": np.arange(20) / 48000},
        "f": {"h": H, "t": np.arange(20) / 8000},
    },
    "rig.g.h": {"rig": {"a": FAST, "fs": 44100, "g": {"h": H, "dt": 1 / 8000}}},
    "S": {"P": -H, "fs": 44100, "fs_primary": 48000, "S": H, "fs_secondary": 8000},
    "h2": {"h1": -H, "fs1": 48000, "h2": H, "fs2": 8000},
}


@pytest.mark.parametrize("variable", RATES)
def test_a_signal_takes_the_nearest_rate(tmp_path, variable):
    savemat(tmp_path / "paths.mat", RATES[variable])
    assert_reads_at_8_khz(tmp_path / "paths.mat", variable, S[:1, :1])


@pytest.mark.parametrize(
    ("others", "message"),
    [({"a": FAST}, "only for other signals"), ({"fs": 8000, "sr": 48000}, "8000 Hz in 'fs'")],
)
def test_a_doubtful_rate_has_to_be_given(tmp_path, others, message):
    savemat(tmp_path / "paths.mat", others | {"b": {"h": H}})
    with pytest.raises(InputError, match=f"{message}.*--secondary-rate"):
        read_secondary(tmp_path / "paths.mat", 8000, ReadOptions("b.h"))
    found = read_secondary(tmp_path / "paths.mat", 8000, ReadOptions("b.h", rate=8000))
    assert np.array_equal(found.values[0, 0], H)
