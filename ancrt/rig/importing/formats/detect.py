"""Choosing a format by a file's first bytes, since suffixes are often wrong."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from ancrt.errors import InputError
from ancrt.rig.files.source import parsing, reading
from ancrt.rig.files.text import open_text
from ancrt.rig.importing.contents import Contents
from ancrt.rig.importing.formats.audio import open_audio, sound_format
from ancrt.rig.importing.formats.delimited import read_table
from ancrt.rig.importing.formats.lvm import LVM_TEXT, read_lvm
from ancrt.rig.importing.formats.matlab import open_mat
from ancrt.rig.importing.formats.matlab_hdf5 import open_mat_hdf5
from ancrt.rig.importing.formats.numpy_files import open_npy, open_npz
from ancrt.rig.importing.formats.octave import OCTAVE_TEXT, read_octave
from ancrt.rig.importing.formats.tdms import open_tdms
from ancrt.rig.importing.formats.uff import UFF_START, read_uff

_Opener = Callable[[Path], AbstractContextManager[Contents]]


def _at_once(read: Callable[[Path], Contents]) -> _Opener:
    """Return an opener for a format that is read whole, and leaves nothing to close."""
    return lambda path: nullcontext(read(path))


_FORMATS: dict[str, tuple[str, _Opener, tuple[bytes, ...]]] = {
    # libsndfile's MATLAB files state a wrong length, which only it forgives.
    ".mat5": ("a sound file", open_audio, (b"MATLAB 5.0 MAT-file, written by libsndfile",)),
    ".mat": ("a MATLAB file", open_mat, (b"MATLAB 5",)),
    ".h5": ("a MATLAB 7.3 or HDF5 file", open_mat_hdf5, (b"MATLAB 7", b"\x89HDF")),
    ".npy": ("a NumPy file", open_npy, (b"\x93NUMPY",)),
    ".npz": ("a NumPy archive", open_npz, (b"PK\x03\x04",)),
    ".wav": ("a WAV file", open_audio, (b"RIFF", b"RIFX", b"RF64")),
    ".flac": ("a FLAC file", open_audio, (b"fLaC",)),
    ".ogg": ("an Ogg file", open_audio, (b"OggS\0",)),
    ".mp3": ("an MP3 file", open_audio, (b"ID3\2", b"ID3\3", b"ID3\4")),
    ".aiff": ("an AIFF file", open_audio, ()),
    ".aif": ("an AIFF file", open_audio, ()),
    ".caf": ("a CAF file", open_audio, (b"caff\0",)),
    ".sph": ("a sound file", open_audio, (b"NIST_1A", b"PVF1\n")),
    ".sofa": ("a SOFA file", open_mat_hdf5, ()),
    ".tdms": ("a TDMS file", open_tdms, (b"TDSm",)),
}
"""By suffix: what a format is called, what opens it, and how its files may begin."""
_REFUSED: dict[str, tuple[tuple[str, ...], tuple[bytes, ...]]] = {
    "is a spreadsheet. Save it as CSV.": ((".xls", ".xlsx", ".ods"), ()),
    "is a pickle, which could run code. Save it with numpy.save.": ((".pkl", ".pickle", ".pt"), ()),
    "is in a format that cannot be read. Convert it to WAV.": (
        (".m4a", ".aac", ".mp4", ".wma"),
        (),
    ),
    "is REW's own file. Export the impulse responses from REW as text or WAV.": ((".mdat",), ()),
    "is ARTA's own file. Open it in ARTA, and export the impulse response as WAV or text.": (
        (".pir",),
        (b"PIR\0",),
    ),
    "is in Octave's binary format. Save it again in Octave with `save -v7`.": ((), (b"Octave-1-",)),
    "is only the index of a TDMS file. Give the .tdms file beside it.": ((), (b"TDSh",)),
    "is a rig file, which holds no signal. Give a file of paths or sound.": ((".toml",), ()),
    "is compressed. Unpack it, and give the file or the folder that you need.": (
        (),
        (b"\x1f\x8b\x08", b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"BZh91AY"),
    ),
}
"""By the refusal: the suffixes and the first bytes of the files that get it."""
SUFFIXES = frozenset(
    {*_FORMATS, ".csv", ".tsv", ".txt", ".dat", ".lvm", ".uff", ".unv"}
    | {".opus", ".oga", ".aifc", ".au", ".snd", ".w64", ".rf64", ".bwf", ".voc", ".nist"}
)
"""The files of a folder that are looked at."""
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19]")


@contextmanager
def open_contents(path: Path) -> Iterator[Contents]:
    """Open a file of any format. An error while it is open is reported as damage to it."""
    kind, opener = _format_of(path)
    with parsing(path, kind), opener(path) as contents:
        yield contents


def _format_of(path: Path) -> tuple[str, _Opener]:
    with reading(path) as file:
        head = file.read(512)
    suffix = path.suffix.casefold()
    for refusal, (suffixes, marks) in _REFUSED.items():
        if suffix in suffixes or head.startswith(marks):
            raise InputError(f"{path} {refusal}")
    for kind, opener, marks in _FORMATS.values():
        if head.startswith(marks):
            return kind, opener
    text = _first_text(path)
    if UFF_START.match(head) or suffix in (".uff", ".unv"):
        return "a universal file (UFF)", _at_once(read_uff)
    if OCTAVE_TEXT.search(text):
        return "an Octave file", _at_once(read_octave)
    if LVM_TEXT.search(text):
        return "a LabVIEW measurement file", _at_once(read_lvm)
    # MATLAB's `save -ascii` writes a table under the suffix .mat.
    if text and (suffix == ".mat" or suffix not in _FORMATS):
        return "a table of numbers", _at_once(read_table)
    if suffix in _FORMATS:
        return _FORMATS[suffix][:2]
    if found := sound_format(path):
        # libsndfile would take any MATLAB 4 file's first two variables for a rate and a sound.
        return _FORMATS[".mat"][:2] if found == "MAT4" else ("a sound file", open_audio)
    raise InputError(
        f"{path} is a binary file in no format that ancrt knows, or raw samples without a header. "
        "Export it from the program that made it as WAV, CSV or a MATLAB file."
    )


def _first_text(path: Path) -> str:
    """Return how a text file begins, or nothing if the file is binary."""
    try:
        with open_text(path) as file:
            text = file.read(4096)
    except InputError:
        return ""
    is_binary = len(_CONTROL_CHARACTERS.findall(text)) > len(text) / 50
    return "" if is_binary else text.lstrip("\ufeff")
