"""The trainer beside a simulated engine, on that engine's clock."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ancrt.devices.virtual.closed_loop import ClosedLoop
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.messages import Telemetry
from calibration.filters.problem import Problem
from calibration.trainer.block import Block
from calibration.trainer.trainer import Trainer

SOLVING_SECONDS = 0.032
"""From the trainer's last sample until the nodes get its answer; a live trainer takes as long."""


class FollowedLoop:
    """A `ClosedLoop` whose nodes get their center points from the trainer.

    `rig` is as the engine hears it. `read` is the engine's, or stands in for it.
    """

    def __init__(
        self, engine: Engine, loop: ClosedLoop, rig: Problem, read: Callable[[], Telemetry]
    ) -> None:
        self._engine, self._loop, self._read = engine, loop, read
        # Only microphones listen here, so the trainer has the whole band, as every law has.
        self._trainer = Trainer(replace(rig, band_hz=(0.0, rig.sample_rate / 2)))
        self._step = TICK * max(1, round(SOLVING_SECONDS * rig.sample_rate / TICK))
        self._until_turn = self._step
        self._solved: np.ndarray | None = None
        read()  # What was heard before the start is not for the trainer.

    def run(self, references: np.ndarray, disturbance: np.ndarray) -> np.ndarray:
        """As `ClosedLoop.run`. The result does not depend on how the samples are cut."""
        errors, start = [], 0
        while start < references.shape[1]:
            span = slice(start, min(start + self._until_turn, references.shape[1]))
            errors.append(self._loop.run(references[:, span], disturbance[:, span]))
            self._until_turn, start = self._until_turn - (span.stop - start), span.stop
            if self._until_turn == 0:
                self._take_turn()
                self._until_turn = self._step
        return np.hstack([disturbance[:, :0], *errors])

    def _take_turn(self) -> None:
        if self._solved is not None:
            self._engine.recenter(
                self._solved, trained=True, handover=True, aims=self._trainer.aims
            )
        telemetry, rows = self._read(), self._engine.layout.rows
        signals = telemetry.cleaned
        self._trainer.feed(
            Block(
                telemetry.clock,
                signals[rows.references],
                signals[rows.microphones],
                signals[rows.outputs],
                usable_references=~telemetry.references["health"]["left_out"],
            )
        )
        self._solved = self._trainer.solve() if self._trainer.due else None
