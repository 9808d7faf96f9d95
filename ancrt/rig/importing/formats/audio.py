"""Sound files, with full scale as 1."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ancrt.rig.importing.contents import Contents, Variable

# Programs that write to a pipe cannot know the length, and state one of about 2 or 4 GiB.
_UNKNOWN_LENGTH = 0x7F000000
_SHORT_CHUNK = re.compile(
    r"^\s*(?:FORM|riff|Data Size)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE
)
"""How libsndfile logs that an AIFF, Wave64 or AU file has another length than it states."""


def sound_format(path: Path) -> str | None:
    """Return libsndfile's name for a file's format, if the file has a header that it knows."""
    import soundfile

    try:
        found = soundfile.info(path).format
    except (soundfile.LibsndfileError, TypeError):  # The suffix .raw raises a TypeError.
        return None
    if found == "MPC2K":
        # Raw samples can begin with this format's mark of two bytes, but not with a name after it.
        with path.open("rb") as file:
            return found if re.match(rb"[ -~]{16}", file.read(18)[2:]) else None
    # For some suffixes, libsndfile takes whatever has no header for telephone speech.
    return None if found == "RAW" else found


@contextmanager
def open_audio(path: Path) -> Iterator[Contents]:
    import soundfile

    _check_length(path)
    try:
        sound = soundfile.SoundFile(path)
    except soundfile.LibsndfileError as error:
        if "channel" not in error.error_string.casefold():
            raise ValueError(error.error_string) from error
        sound = None
    if sound is None:
        yield _wide_wav(path)
        return

    def load() -> np.ndarray:
        wide = sound.subtype in ("DOUBLE", "PCM_32")
        frames = sound.read(sound.frames, dtype="float64" if wide else "float32", always_2d=True)
        # An MP3 file may state no length, and libsndfile then estimates one.
        if len(frames) < sound.frames * (0.9 if sound.format == "MP3" else 1):
            raise EOFError(f"it has {len(frames)} of its {sound.frames} samples")
        return frames

    with sound:
        for stated, actual in _SHORT_CHUNK.findall(sound.extra_info):
            if int(actual) + 8 < int(stated) < _UNKNOWN_LENGTH:
                raise EOFError(f"it has {int(actual):,} of its {int(stated):,} bytes")
        variable = Variable("", (sound.frames, sound.channels), load, time_axis=0)
        yield Contents(f"{sound.format}, {sound.subtype_info}", [variable], sound.samplerate)


def _check_length(path: Path) -> None:
    """Refuse a truncated WAV file, which libsndfile would read without complaint."""
    with path.open("rb") as file:
        head = file.read(28)
    field = {b"RIFF": head[4:8], b"RF64": head[20:28]}.get(head[:4], b"")
    stated, actual = int.from_bytes(field, "little"), path.stat().st_size
    # The field should leave out the first 8 bytes, but some programs count them.
    if actual < stated < _UNKNOWN_LENGTH:
        raise EOFError(f"it has {actual:,} of its {stated + 8:,} bytes")


def _wide_wav(path: Path) -> Contents:
    """Open a WAV file of over 1024 channels, as 33 nodes need. libsndfile cannot."""
    from scipy.io import wavfile

    rate, frames = wavfile.read(path, mmap=True)
    if frames.dtype.kind != "f":
        raise ValueError("more than 1024 channels have to be floating point")
    variable = Variable("", frames.shape, lambda: np.array(frames), time_axis=0)
    return Contents("WAV, floating point", [variable], rate)
