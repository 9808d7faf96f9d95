"""The trainer's process. It answers one request at a time, and ends when its input closes."""

import os
import pickle
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ancrt.child_process import LOST, open_parent_pipes, send
from calibration.filters.problem import Problem
from calibration.trainer.block import Block

if TYPE_CHECKING:
    from calibration.trainer.trainer import Trainer


@dataclass(frozen=True, eq=False)
class Batch:
    problem: Problem | None
    center: np.ndarray | None
    """If there is a problem, the trainer starts afresh with it, from these center points."""
    blocks: list[Block]


@dataclass(frozen=True, eq=False)
class Reply:
    center: np.ndarray | None
    aims: np.ndarray | None
    doubted: int | None
    failures: int
    wanted_samples: int
    """How many more samples it takes until the next solution may be due."""
    cpu_seconds: float | None
    """What the solution took; None if none was due."""
    resting: bool


def answer(trainer: "Trainer", blocks: list[Block]) -> Reply:
    """Feed the trainer, and solve if a solution is then due."""
    began = time.process_time()
    for block in blocks:
        trainer.feed(block)
    center = cpu_seconds = None
    if trainer.due:
        center, cpu_seconds = trainer.solve(), time.process_time() - began
    aims = None if center is None else trainer.aims
    doubted, failures, wanted = trainer.doubted, trainer.failures, trainer.wanted_samples
    return Reply(center, aims, doubted, failures, wanted, cpu_seconds, trainer.resting)


def main() -> None:
    requests, replies = open_parent_pipes()
    # Once a large block has been freed, glibc keeps smaller ones, and does not map each anew.
    np.empty(30 << 20, np.uint8)

    from calibration.trainer.trainer import Trainer

    try:
        send(replies, None)  # This says that the imports, which can take many seconds, are done.
        while True:
            request = pickle.load(requests)
            if request.problem is not None:
                trainer = Trainer(request.problem, request.center)
            send(replies, answer(trainer, request.blocks))
    except LOST:
        os._exit(0)
