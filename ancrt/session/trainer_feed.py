"""Keeping the trainer in step with what is wanted, and its results flowing to the supervisor."""

from functools import partial

import numpy as np

from ancrt.realtime.engine.messages import Telemetry
from ancrt.realtime.engine.orders import Center
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.model import problem_of
from ancrt.session.meters.journal import Journal
from ancrt.session.remarks import Remark
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.link import layout_of
from ancrt.session.supervisor.loop import Supervisor
from ancrt.session.supervisor.phases import State
from ancrt.session.supervisor.state import Supervision
from ancrt.session.task_thread import TaskThread
from ancrt.session.trainer.client import STARTING_SECONDS, FollowingTrainer
from calibration.trainer.block import Block

POLL_SECONDS = 0.05


class Following:
    """It listens to every reading, and starts, feeds and holds the trainer as that calls for."""

    def __init__(self, supervisor: Supervisor, journal: Journal) -> None:
        self.trainer: FollowingTrainer | None = None
        self._supervisor, self._journal = supervisor, journal
        self._tasks = TaskThread("ancrt following")
        self._series = 0
        supervisor.subscribe(self._listen)
        supervisor.in_step.append(self._catch_up)

    def await_trainer(self, job: Job) -> None:
        """Hold a Start until the trainer can work, as the nodes have no center points without it.

        A trainer that fails or hangs does not keep control from starting. The user is told of it.
        """
        self._tasks.drain()
        trainer = self.trainer if job.now.follows else None
        if trainer is None or trainer.await_start(0):
            return
        job.stage("Starting the trainer")
        for _ in range(round(STARTING_SECONDS / POLL_SECONDS)):
            if trainer.await_start(POLL_SECONDS):
                return
            job.check()

    def close(self) -> None:
        self._tasks.submit(self._end)
        self._tasks.drain()

    def hand_in(self, series: int, center: np.ndarray, aims: np.ndarray | None) -> None:
        self._supervisor.tell(
            m.Solved(series, Center(center, trained=True, handover=True, aims=aims))
        )

    def doubt(self, series: int) -> None:
        self._supervisor.tell(m.Doubt(series))

    def rest(self, resting: bool) -> None:
        self._supervisor.tell(m.TrainerRests(resting))

    def note(self, remark: Remark, working: bool) -> None:
        self._journal.note(remark)
        self._supervisor.tell(m.TrainerHealth(working))

    def _catch_up(self) -> None:
        if self._supervisor.now.follows:
            self._tasks.drain()

    def _listen(self, reading: Telemetry, now: Supervision) -> None:
        if now.follows and now.calibration:
            self._tasks.submit(partial(self._feed, reading, now))

    def _feed(self, reading: Telemetry, now: Supervision) -> None:
        if self.trainer is None:  # Its process gets ready before Start, or during the probe.
            self.trainer = FollowingTrainer(self, in_step=not now.on_clock)
            self._rows = layout_of(now.rig).rows
        if not now.run or now.state is not State.CONTROLLING or not now.wants_trainer:
            return
        if now.series != self._series:
            problem, self._series = problem_of(now), now.series
            center = problem.on_every_reference(now.center.filters) if now.center else None
            self.trainer.restart(problem, center, now.series)
        self.trainer.hold(now.holds_filters)
        rows, signals = self._rows, reading.cleaned
        clipping = reading.inputs["clipped_until"][rows.microphones] > reading.clock
        nodes, own = now.rig.nodes, now.rig.node_references
        unheard = frozenset(own[k] for k in now.deaf if nodes[k].reference is None)
        block = Block(
            reading.clock,
            signals[rows.references],
            signals[rows.microphones],
            signals[rows.outputs],
            playing=_all_but(now.silenced, rows.node_count),
            usable_references=~reading.references["health"]["left_out"]
            & _all_but(unheard, rows.reference_count),
            usable_microphones=_all_but(now.deaf, len(clipping)) & ~clipping,
            caution=float(reading.nodes["caution"].max()),
        )
        self.trainer.feed(block)

    def _end(self) -> None:
        if self.trainer:
            self.trainer.close()
        self.trainer = None
        self._supervisor.tell(m.TrainerHealth(working=True))  # The next one has not failed yet.
        self.rest(False)


def _all_but(excluded: frozenset[int], count: int) -> np.ndarray:
    return np.array([index not in excluded for index in range(count)])
