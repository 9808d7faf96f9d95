from itertools import permutations

import h5py
import numpy as np
import pytest
import soundfile
from scipy.io import loadmat, savemat
from scipy.signal import freqz

from ancrt.errors import InputError
from ancrt.rig.files.calibration_file import (
    calibration_from_paths,
    export_calibration,
    save_calibration,
)
from ancrt.rig.importing.readers import ReadOptions, read_noise, read_primary, read_secondary

RATE = 16000
RANDOM = np.random.default_rng(0)
S = RANDOM.uniform(-0.5, 0.5, (3, 3, 40))
P = RANDOM.uniform(-0.5, 0.5, (3, 2, 50))


def save_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v5.mat": savemat,
    "v7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_mat73,
    "plain.npz": lambda path, variables: np.savez(path, **variables),
}


def secondary(path, **options):
    return read_secondary(path, RATE, ReadOptions(**options)).values


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("tap_axis", range(3))
def test_the_tap_axis_is_found_anywhere(tmp_path, name, tap_axis):
    variables = {"S": np.moveaxis(S, 2, tap_axis), "P": np.moveaxis(P, 2, tap_axis), "Fs": RATE}
    SAVERS[name](tmp_path / name, variables)
    assert np.array_equal(secondary(tmp_path / name), S)
    assert np.array_equal(read_primary(tmp_path / name, RATE).values, P)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_stated_axes_are_followed(tmp_path, order):
    np.save(tmp_path / "s.npy", S.transpose(order))
    axes = ", ".join(("Mic", "loudspeaker", "taps")[axis] for axis in order)
    assert np.array_equal(secondary(tmp_path / "s.npy", axes=axes), S)


@pytest.mark.parametrize("axes", ["mic,tap,tap", "mic,speaker", "mic,spaeker,tap", "", "mic,tap"])
def test_wrong_axes_are_refused(tmp_path, axes):
    np.save(tmp_path / "s.npy", S)
    with pytest.raises(InputError, match="--secondary-axes"):
        secondary(tmp_path / "s.npy", axes=axes)


def test_notes_name_the_option_for_each_assumption(tmp_path):
    savemat(tmp_path / "room.mat", {"sec_path": S, "pri_path": P})
    notes = " ".join(read_secondary(tmp_path / "room.mat", RATE).notes)
    for part in ("'sec_path'", "--secondary-variable", "--secondary-axes", "--secondary-rate"):
        assert part in notes


def test_an_ambiguous_variable_has_to_be_named(tmp_path):
    savemat(tmp_path / "room.mat", {"monday": S, "tuesday": 2 * S})
    with pytest.raises(InputError, match=r"monday.*tuesday.*--secondary-variable"):
        secondary(tmp_path / "room.mat")
    with pytest.raises(InputError, match="Did you mean 'tuesday'"):
        secondary(tmp_path / "room.mat", variable="tusday")
    assert np.array_equal(secondary(tmp_path / "room.mat", variable="Tuesday"), 2 * S)


def test_secondary_paths_are_not_taken_for_primary_ones(tmp_path):
    savemat(tmp_path / "room.mat", {"Secondary_path": S})
    with pytest.raises(InputError, match="--primary-variable"):
        read_primary(tmp_path / "room.mat", RATE)


@pytest.mark.parametrize("shape", [(40,), (40, 1), (1, 40), (1, 1, 40), (1, 40, 1, 1)])
def test_a_vector_is_one_path(tmp_path, shape):
    np.save(tmp_path / "s.npy", S[0, 0].reshape(shape))
    assert np.array_equal(secondary(tmp_path / "s.npy"), S[:1, :1])
    assert np.array_equal(read_primary(tmp_path / "s.npy", RATE).values, S[:1, :1])


def test_the_count_of_microphones_settles_the_primary_axes(tmp_path):
    np.save(tmp_path / "p.npy", P.transpose(1, 0, 2))
    assert np.array_equal(read_primary(tmp_path / "p.npy", RATE, microphones=3).values, P)
    with pytest.raises(InputError, match="the rig has 4"):
        read_primary(tmp_path / "p.npy", RATE, microphones=4)


def test_several_sources_in_one_table_need_their_axes(tmp_path):
    np.savetxt(tmp_path / "p.txt", P.reshape(6, -1).T)
    with pytest.raises(InputError, match="--primary-axes"):
        read_primary(tmp_path / "p.txt", RATE, microphones=3)
    options = ReadOptions(axes="tap,mic,source")
    assert np.array_equal(read_primary(tmp_path / "p.txt", RATE, options, 3).values, P)


def test_channels_can_run_by_loudspeaker(tmp_path):
    soundfile.write(tmp_path / "s.wav", S.transpose(1, 0, 2).reshape(9, -1).T, RATE, "DOUBLE")
    assert np.array_equal(secondary(tmp_path / "s.wav", axes="speaker,mic,tap"), S)


def test_stated_axes_settle_a_table_with_more_paths_than_taps(tmp_path):
    np.save(tmp_path / "s.npy", S[..., :4].reshape(9, 4))
    assert np.array_equal(secondary(tmp_path / "s.npy", axes="mic,speaker,tap"), S[..., :4])


def test_structs_cells_and_numbered_variables(tmp_path):
    cells = np.empty((3, 3), object)
    for index in np.ndindex(3, 3):
        cells[index] = S[index]
    numbered = {f"S{m + 1}{k + 1}": S[m, k] for m, k in np.ndindex(3, 3)}
    for variables in ({"room": {"S": S, "P": P, "fs": RATE, "by": "me"}}, {"h": cells}, numbered):
        savemat(tmp_path / "room.mat", variables, do_compression=True)
        assert np.array_equal(secondary(tmp_path / "room.mat"), S)
    assert np.array_equal(secondary(tmp_path / "room.mat", variable="S"), S)


def test_cells_of_version_73(tmp_path):
    save_mat73(tmp_path / "room.mat", {f"#refs#/{m}{k}": S[m, k] for m, k in np.ndindex(3, 3)})
    with h5py.File(tmp_path / "room.mat", "r+") as file:
        references = [[file[f"#refs#/{m}{k}"].ref for m in range(3)] for k in range(3)]
        file.create_dataset("h", data=references, dtype=h5py.ref_dtype)
    assert np.array_equal(secondary(tmp_path / "room.mat"), S)


def test_column_titles_place_the_paths(tmp_path):
    titles = [f"S{m + 1}{k + 1}" for k, m in np.ndindex(3, 3)] + ["P1", "P2", "P3"]
    table = np.vstack([S.transpose(1, 0, 2).reshape(9, -1), P[:, 0, :40]]).T
    np.savetxt(tmp_path / "room.csv", table, delimiter=",", header=",".join(titles), comments="")
    assert np.array_equal(secondary(tmp_path / "room.csv"), S)
    assert np.array_equal(read_primary(tmp_path / "room.csv", RATE).values, P[:, :1, :40])


@pytest.mark.parametrize("name", ["S{m}{k}.mat", "ir_16k_{m}_{k}.mat", "spk{k}_mic{m}.mat"])
def test_a_folder_with_a_file_for_each_path(tmp_path, name):
    for m, k in np.ndindex(3, 3):
        savemat(tmp_path / name.format(m=m + 1, k=k + 1), {"h": S[m, k]}, oned_as="column")
        savemat(tmp_path / f"P{m + 1}.mat", {"h": P[m, 0]})
    (tmp_path / "README.txt").write_text("Measured on a Monday.")
    (tmp_path / "._S11.mat").write_bytes(b"\0\5\26\7")
    assert np.array_equal(secondary(tmp_path), S)
    assert np.array_equal(read_primary(tmp_path, RATE).values, P[:, :1])


def test_a_folder_with_a_file_for_each_loudspeaker_is_in_numeric_order(tmp_path):
    paths = np.random.default_rng(1).uniform(-1, 1, (11, 11, 16))
    for k in range(11):
        soundfile.write(tmp_path / f"path_{k + 1}.wav", paths[:, k].T, RATE, "DOUBLE")
    assert np.array_equal(secondary(tmp_path), paths)
    assert np.array_equal(secondary(tmp_path, axes="mic,speaker,tap"), paths.transpose(1, 0, 2))


def test_shorter_paths_of_a_folder_are_padded(tmp_path):
    np.save(tmp_path / "p1.npy", [1.0, -2, 3])
    np.save(tmp_path / "p2.npy", [4.0, 5])
    assert read_primary(tmp_path, RATE).values.tolist() == [[[1, -2, 3]], [[4, 5, 0]]]


def test_a_folder_that_lacks_a_path_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no \.mat"):
        secondary(tmp_path)
    for name in ("S11", "S12", "S13", "S21"):
        np.save(tmp_path / name, S[0, 0])
    with pytest.raises(InputError, match="gap"):
        secondary(tmp_path)


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000])
@pytest.mark.parametrize(("delay_s", "error_db"), [(0, -35), (0.003, -65)])
def test_resampling_keeps_the_frequency_response(tmp_path, rate, delay_s, error_db):
    path = np.random.default_rng(2).normal(size=200) * np.exp(-np.arange(200) / 30)
    path = np.pad(path, (round(delay_s * rate), 0))
    np.savez(tmp_path / "s.npz", s=path, fs=rate)
    frequencies = np.linspace(20, 1900, 100)
    before = freqz(path, worN=frequencies, fs=rate)[1]
    after = freqz(secondary(tmp_path / "s.npz")[0, 0], worN=frequencies, fs=RATE)[1]
    assert 20 * np.log10(np.linalg.norm(after - before) / np.linalg.norm(before)) < error_db


@pytest.mark.parametrize("name", ["c.npz", "c.cal", "c.mat", "c.WAV"])
@pytest.mark.parametrize("shape", [(1, 1, 8), (3, 3, 40), (9, 9, 4), (40, 40, 8)])
def test_a_calibration_reads_back_with_its_delay(tmp_path, name, shape):
    paths = np.random.default_rng(3).normal(size=shape).astype(np.float32)
    write = save_calibration if name in ("c.npz", "c.cal") else export_calibration
    write(calibration_from_paths(paths, 5512.5, delay=5), tmp_path / name)
    found = read_secondary(tmp_path / name, 5512.5).values
    assert np.array_equal(found, np.pad(paths, ((0, 0), (0, 0), (5, 0))))


def test_the_measured_window_needs_no_options(data_folder):
    window = data_folder / "ntu-window"
    paths = loadmat(window / "SecondaryPath_6x6.mat")["Secondary_path"]
    primary = loadmat(window / "PrimaryPath_1x6.mat")["Primary_path"][:, None]
    for source in (window, window / "SecondaryPath_6x6.mat"):
        assert np.array_equal(secondary(source), paths)
    for source in (window, window / "PrimaryPath_1x6.mat"):
        assert np.array_equal(read_primary(source, RATE, microphones=6).values, primary)
    compressor = data_folder / "noise" / "compressor_16kHz.mat"
    noise = read_noise(compressor, RATE)
    assert np.array_equal(noise.values, loadmat(compressor)["yr"].T.astype(np.float32))
    assert "Its sample rate is 16000 Hz." in noise.notes


def test_columns_that_share_a_title_are_each_read(tmp_path):
    table = np.vstack([P[:2, 0, :40], S[:2, :2].reshape(4, -1)]).T
    header = ",".join(["primary"] * 2 + ["secondary"] * 4)
    np.savetxt(tmp_path / "room.csv", table, delimiter=",", header=header, comments="")
    assert np.array_equal(secondary(tmp_path / "room.csv"), S[:2, :2])
    assert np.array_equal(read_primary(tmp_path / "room.csv", RATE).values, P[:2, :1, :40])


@pytest.mark.parametrize(
    "units", ["ms,Pa,Pa,Pa,Pa", "[ms],[Pa/V],[Pa/V],[Pa/V],[Pa/V]", "ms,-,-,-,-"]
)
def test_a_row_of_units_does_not_hide_the_titles_above_it(tmp_path, units):
    table = np.vstack([np.arange(40) / 16, S[:2, :2].transpose(1, 0, 2).reshape(4, -1)]).T
    header = f"time,S11,S21,S12,S22\n{units}"
    np.savetxt(tmp_path / "room.csv", table, delimiter=",", header=header, comments="")
    imported = read_secondary(tmp_path / "room.csv", RATE)
    assert np.array_equal(imported.values, S[:2, :2])
    assert "taken as milliseconds" not in " ".join(imported.notes)


def test_columns_with_one_title_are_all_paths(tmp_path):
    np.savetxt(tmp_path / "p.csv", P[:, 0].T, delimiter=",", header="Pa,Pa,Pa", comments="")
    assert np.array_equal(read_primary(tmp_path / "p.csv", RATE).values, P[:, :1])
