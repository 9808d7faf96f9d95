"""Choosing a format by a file's first bytes, since suffixes are often wrong."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from ancrt.errors import InputError
from ancrt.files.source import parsing, reading
from ancrt.importing.contents import Contents
from ancrt.importing.formats.audio import open_audio
from ancrt.importing.formats.delimited import read_table
from ancrt.importing.formats.matlab import open_mat
from ancrt.importing.formats.matlab_hdf5 import open_mat_hdf5
from ancrt.importing.formats.numpy_files import open_npy, open_npz

_FORMATS = {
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
    ".sofa": ("a SOFA file", open_mat_hdf5, ()),
}
_REFUSED = {
    (".xls", ".xlsx", ".ods"): "is a spreadsheet. Save it as CSV.",
    (".pkl", ".pickle", ".pt"): "is a pickle, which could run code. Save it with numpy.save.",
    (".m4a", ".aac", ".mp4", ".wma"): "is in a format that cannot be read. Convert it to WAV.",
    (".mdat",): "is REW's own file. Export the impulse responses from REW as text or WAV.",
}
SUFFIXES = frozenset({*_FORMATS, ".csv", ".tsv", ".txt", ".dat", ".opus"})


@contextmanager
def open_contents(path: Path) -> Iterator[Contents]:
    """Open a file of any format. An error while it is open is reported as damage to it."""
    with reading(path) as file:
        head = file.read(16)
    suffix = path.suffix.casefold()
    for suffixes, refusal in _REFUSED.items():
        if suffix in suffixes:
            raise InputError(f"{path} {refusal}")
    marked = next((entry for entry in _FORMATS.values() if head.startswith(entry[2])), None)
    if suffix == ".mat" and head.isascii() and b"\0" not in head and not marked:
        suffix = ".txt"  # MATLAB's save -ascii, or Octave's default
    kind, opener, _ = marked or _FORMATS.get(suffix) or ("a table of numbers", _open_table, ())
    with parsing(path, kind), opener(path) as contents:
        yield contents


def _open_table(path: Path) -> AbstractContextManager[Contents]:
    return nullcontext(read_table(path))
