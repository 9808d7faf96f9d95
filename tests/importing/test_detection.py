"""A file is read as what it is, or refused by its name."""

import gzip

import numpy as np
import pytest
import soundfile

from ancrt.errors import InputError
from ancrt.rig.importing.readers import read_noise, read_primary

TONE = 0.25 * np.sin(2 * np.pi * np.arange(4000) / 40)
NOISE = np.random.default_rng(0).bytes(4000)


@pytest.mark.parametrize("kind", sorted(set(soundfile.available_formats()) - {"RAW"}))
def test_every_sound_format_is_read_whatever_its_suffix(tmp_path, kind):
    soundfile.write(tmp_path / "take.1", TONE, 8000, format=kind)
    rate = soundfile.info(tmp_path / "take.1").samplerate
    imported = read_noise(tmp_path / "take.1", rate)
    assert np.abs(imported.values[0, :4000] - TONE).mean() < 0.01
    assert f"Its sample rate is {rate} Hz." in imported.notes


@pytest.mark.parametrize("name", ["x.aiff", "x.au", "x.w64", "x.caf"])
def test_a_truncated_sound_is_refused(tmp_path, name):
    soundfile.write(tmp_path / name, TONE, 8000)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:6000])
    with pytest.raises(InputError, match="cut short"):
        read_noise(tmp_path / name, 8000)


def test_a_folder_may_hold_any_sound_format(tmp_path):
    for number in (1, 2):
        soundfile.write(tmp_path / f"p{number}.caf", TONE[:40] / number, 8000, "DOUBLE")
    assert np.array_equal(read_primary(tmp_path, 8000).values[:, 0], [TONE[:40], TONE[:40] / 2])


def test_a_folders_exports_are_preferred_to_the_originals_beside_them(tmp_path):
    for number in (1, 2):
        np.save(tmp_path / f"p{number}.npy", TONE[:40])
        (tmp_path / f"p{number}.tdms").write_bytes(b"TDSm")
    assert read_primary(tmp_path, 8000).values.shape == (2, 1, 40)


OTHERS = {
    "room.pir": (b"PIR\0" + NOISE, "ARTA's own file.*export"),
    "room.bin": (b"PIR\0" + NOISE, "ARTA's own file.*export"),
    "room.mat": (b"Octave-1-L\0" + NOISE, "save -v7"),
    "take.csv": (gzip.compress(b"0.1\n0.2\n"), "Unpack"),
    "rig.toml": (b"format = 1\n", "is a rig file"),
    "take.dat": (NOISE, "binary file.*Export"),
    "no zeros.dat": (NOISE.replace(b"\0", b"\1"), "binary file.*Export"),
    "headless.au": (NOISE, "binary file.*Export"),
    "samples.raw": (NOISE, "without a header"),
    "like a sampler's.pcm": (b"\1\4" + NOISE, "without a header"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_another_kind_of_file_is_refused_with_a_way_to_convert_it(tmp_path, name):
    content, message = OTHERS[name]
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_noise(tmp_path / name, 8000)
