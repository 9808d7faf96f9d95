import io
import pickle
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.importing.readers import ReadOptions, read_noise, read_primary, read_secondary

RATE = 16000


def save_hdf5(path, values):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=values, compression="gzip")


WRITERS = {
    "x.npy": np.save,
    "x.npz": np.savez_compressed,
    "plain.mat": lambda path, values: savemat(path, {"x": values}),
    "packed.mat": lambda path, values: savemat(path, {"x": values}, do_compression=True),
    "struct.mat": lambda path, values: savemat(path, {"a": {"x": values}}, do_compression=True),
    "hdf5.mat": save_hdf5,
    "x.wav": lambda path, values: soundfile.write(path, values, RATE, "FLOAT"),
    "x.rf64": lambda path, values: soundfile.write(path, values, RATE, "FLOAT"),
    "x.flac": lambda path, values: soundfile.write(path, values, RATE),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [0, 0.0005, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_refused(tmp_path, name, kept):
    path = tmp_path / name
    WRITERS[name](path, np.random.default_rng(0).uniform(-1, 1, 5000))
    whole = path.read_bytes()
    path.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(InputError, match=name):
        read_noise(path, RATE)


@pytest.mark.parametrize("name", WRITERS)
def test_an_oversized_array_is_refused_before_it_is_unpacked(tmp_path, monkeypatch, name):
    WRITERS[name](tmp_path / name, np.zeros(1 << 20))
    monkeypatch.setattr(limits, "MAX_ARRAY_VALUES", 1000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit"):
            read_noise(tmp_path / name, RATE)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1 << 20


@pytest.mark.parametrize(("offset", "byte"), [(145, 8), (176, 0), (176, 14), (176, 200)])
def test_a_damaged_tag_is_refused(tmp_path, offset, byte):
    savemat(tmp_path / "x.mat", {"x": np.ones(9), "fs": RATE})
    damaged = bytearray((tmp_path / "x.mat").read_bytes())
    damaged[offset] = byte
    (tmp_path / "x.mat").write_bytes(damaged)
    with pytest.raises(InputError, match="a variable"):
        read_noise(tmp_path / "x.mat", RATE)


def test_a_header_that_promises_terabytes_is_refused(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    with zipfile.ZipFile(tmp_path / "x.npz", "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    with pytest.raises(InputError, match="over the limit"):
        read_noise(tmp_path / "x.npz", RATE)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "x.wav").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        read_noise(tmp_path / "x.wav", RATE)


def test_resampling_cannot_pass_the_limit(tmp_path):
    np.save(tmp_path / "s.npy", np.ones(1000))
    with pytest.raises(InputError, match="160,000 taps"):
        read_secondary(tmp_path / "s.npy", RATE, ReadOptions(rate=100))


@pytest.mark.parametrize(
    ("read", "values", "message"),
    [
        (read_secondary, np.ones((2, 3, 40)), "2 microphone.*3 loudspeaker"),
        (read_secondary, np.ones((6, 512)), "6 paths"),
        (read_secondary, np.ones((2, 2, 2, 40)), "at most 3 axes"),
        (read_secondary, np.ones((65, 65, 70)), "limit of 64"),
        (read_secondary, np.ones(limits.MAX_PATH_TAPS + 1), "taps, over the limit"),
        (read_primary, np.ones((0, 5)), "no array"),
        (read_primary, np.ones(5, complex), "complex"),
        (read_primary, np.array([[1, 2], [np.inf, 3]]), r"NaN or infinity.*\(2, 1\)"),
        (read_noise, np.float64(1), "no array"),
        (read_noise, np.ones((65, 100)), "limit of 64"),
        (read_noise, np.ones((2, 2, 100)), "at most 2 axes"),
        (read_noise, np.array([1e300, 0]), "scale it down"),
        (read_noise, np.array(["a", "b"]), "real numbers"),
    ],
)
def test_a_wrong_array_is_refused(tmp_path, read, values, message):
    np.save(tmp_path / "x.npy", values)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "x.npy", RATE)


class Marker:
    """Leaves a file behind if it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("name", ["x.npy", "x.npz", "raw.npy", "raw.pkl"])
def test_nothing_is_unpickled(tmp_path, name):
    objects = np.array([Marker(tmp_path / "ran")] * 2)
    if name.startswith("raw"):
        (tmp_path / name).write_bytes(pickle.dumps(objects))
    else:
        WRITERS[name](tmp_path / name, objects)
    with pytest.raises(InputError):
        read_noise(tmp_path / name, RATE)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["absent.wav", "x" * 5000])
def test_a_missing_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match="Cannot read"):
        read_noise(tmp_path / name, RATE)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n(0.1),(0.2)\n0.3,0.1\n0.2,0.3\n",
        "a;b\n(0,1);(2,0E-3)\n0,3;0,1\n0,2;0,3\n",
        "left\n(.2)\n0.1\n0.3\n",
        "0.1,0.1\n0.3,(0.1)\n0.2,0.3\n",
    ],
)
def test_a_negative_number_in_brackets_is_refused_and_not_taken_for_a_heading(tmp_path, text):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(InputError, match=r"line 2.*minus sign"):
        read_noise(tmp_path / "x.csv", RATE)
