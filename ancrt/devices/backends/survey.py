"""What the audio process can find out about the computer without opening a stream."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ancrt.devices.backends import devices, library, priority, unlisted
from ancrt.devices.backends.info import Device
from ancrt.errors import RigError


@dataclass(frozen=True)
class Survey:
    portaudio: str | None = None
    """Its version, or None if it does not load."""
    host_apis: tuple[str, ...] = ()
    devices: tuple[Device, ...] = ()
    realtime_priority: bool | None = None
    """Whether it is granted; None if that could not be tried."""
    memory_locked: bool | None = None
    """None on systems other than Linux, where it is not asked for."""
    problems: tuple[str, ...] = ()


def survey(_host: object) -> Survey:
    """Look at the computer. This runs in the audio process, which is ended afterwards."""
    with ThreadPoolExecutor(1) as spare:
        refusal = spare.submit(lambda: priority.raise_priority(threading.get_ident())).result()
    locked = priority.lock_memory() if sys.platform == "linux" else None
    problems = (refusal,) if refusal else ()
    try:
        portaudio = library.portaudio()
    except RigError as error:
        return Survey(None, (), (), not refusal, locked, (str(error), *problems))
    known = tuple(devices.list_devices())
    return Survey(
        portaudio.get_portaudio_version()[1],
        tuple(api["name"] for api in portaudio.query_hostapis()),
        known,
        not refusal,
        locked,
        (*library.warnings, *unlisted.reasons(known), *problems),
    )
