"""A glossary of the window's words for the rig file's keys, and for commands.

It works on text, because calibration files keep their findings as text. It knows terms, and no
message: what has happened is told by a fault's kind or a remark's topic.
"""

import re
from functools import lru_cache

_CONTROLS = {
    r'model_taps = "auto"': "Path model on “As long as the room rings”",
    r"model_taps": "Path model",
    r'center = "following"': "Center point to “Follows the noise”",
    r'references = "all"': "References on “All references”",
    r"taps = (\d+)": r"a Filter of \1 taps",
    r"probe_level": "Probe level",
    r"output_limit": "Output limit",
    r"low_hz = (\S+)": r"a Band from \1 Hz",
    r"high_hz": "the Band's upper end",
    r"buffer_size": "Buffer",
    r"Leave sample_rate out of \[audio\]": "Put Rate on Automatic",
    r"sample_rate = (\d+) in \[audio\]": r"Rate to \1 Hz",
    r"sample_rate(?: in \[audio\])?": "Rate",
    r"`ancrt devices`": "the Rig page",
    r"`ancrt doctor`": "Tools › Check the sound card",
    r"(?:(?<=[Ll]ower )|(?<=set )|(?<=with ))mu": "μ",
    r"μ and alpha (on|to) auto": r"μ and α \1 Auto",
    r"mu times alpha": "μ times α",
    r"sb-wcfxlms": "SB-WCFxLMS",
}
"""Patterns in the session's messages, and the window's words for them.

Each is replaced only where it stands as whole words, and so not inside the name of a file.
"""


@lru_cache(256)
def in_window_words(message: str) -> str:
    """Name the window's controls where a message names the rig file's keys or a command."""
    for key, control in _CONTROLS.items():
        message = re.sub(rf"(?<!\S){key}(?=[.,;]?(\s|$))", control, message)
    return message
