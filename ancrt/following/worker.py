"""The trainer's process. It answers one request at a time, and ends when its input closes."""

import os
import pickle
import sys
import time
from dataclasses import dataclass

import numpy as np

from calibration.following.setup import Block, Setup

NICENESS = 5


@dataclass(frozen=True, eq=False)
class Request:
    setup: Setup | None
    """If there is one, the trainer starts afresh with it."""
    blocks: list[Block]


@dataclass(frozen=True, eq=False)
class Reply:
    center: np.ndarray | None
    doubted: int | None
    wanted_samples: int
    """Until the next solution is due."""
    cpu_seconds: float | None
    """What the solution took; None if none was due."""


def main() -> None:
    if sys.platform != "win32":  # There the client sets the priority.
        os.nice(NICENESS)
    # Libraries may print, so replies get a descriptor of their own.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Once a large block has been freed, glibc keeps smaller ones, and does not map each anew.
    np.empty(30 << 20, np.uint8)

    from calibration.following.trainer import Trainer

    try:
        while True:
            request = pickle.load(sys.stdin.buffer)
            if request.setup is not None:
                trainer = Trainer(request.setup)
            began = time.process_time()
            for block in request.blocks:
                trainer.feed(block)
            center = cpu_seconds = None
            if trainer.due:
                center, cpu_seconds = trainer.solve(), time.process_time() - began
            reply = Reply(center, trainer.doubted, trainer.wanted_samples, cpu_seconds)
            pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
    except (EOFError, OSError, pickle.UnpicklingError):
        os._exit(0)
