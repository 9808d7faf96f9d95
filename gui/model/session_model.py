"""The session behind the window: opened when it is needed, and watched for changes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ancrt.devices.backends.info import Stream
from ancrt.errors import AncrtError, InputError
from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession, tells_of_new_paths
from ancrt.session.listeners import Listeners
from ancrt.session.meters.levels import Meters
from ancrt.session.status import Status
from ancrt.session.supervisor.link import Progress
from ancrt.session.supervisor.phases import RUNNING
from calibration.result import Calibration
from gui.model.task_queue import TaskQueue

FRAME_MS, UNSEEN_MS = 32, 500


class SessionModel(QObject):
    """With `realtime` off, a virtual rig's time passes only inside the session's blocking calls."""

    loaded = Signal()
    rig_changed = Signal()
    changed = Signal()
    """The state, the work in hand, the calibration or the forecast has changed."""
    advanced = Signal()
    """The meters have a new slice, and `status` follows it."""
    ticked = Signal()
    """A frame is due."""
    reported = Signal(str, str)
    """A message for the user, and its tone: accent, warning or bad."""
    faulted = Signal(object)
    noted = Signal(object)
    """The session has a remark that is no fault."""
    remeasured = Signal(object)
    """The rig has measured paths again by itself, and this calibration is now in use."""
    begun = Signal()
    """The user has asked for new work, which makes the last message stale."""

    def __init__(self, parent: QObject, realtime: bool = True) -> None:
        super().__init__(parent)
        self._realtime, self._realtime_in_file = realtime, True
        self.session = InternalSession(Rig.default())
        self.calibration: Calibration | None = None
        """The last one accepted. It is in use only if it fits the rig."""
        self.meters: Meters | None = None
        self.status: Status | None = None
        """These two outlast the device."""
        self.work, self.errands = TaskQueue(self), TaskQueue(self)
        """For what the rig does, and for what must not wait behind that, such as files."""
        self.lookups = TaskQueue(self)
        """For figures that take a while to work out, and that nothing else is to wait for."""
        for task_queue in (self.work, self.errands):
            task_queue.failed.connect(self.report)
        self.work.changed.connect(self.poll)
        self._seen: dict[str, object] = {}
        self._news_seen, self._opening = (0, 0), False
        self.is_seen = True
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    @property
    def rig(self) -> Rig:
        return _with_realtime(self.session.rig, self._realtime_in_file)

    @property
    def connected(self) -> bool:
        return self.session.connected

    @property
    def stream(self) -> Stream | None:
        try:
            return self.session.stream
        except AncrtError:
            return None

    @property
    def running(self) -> bool:
        return self.session.state in RUNNING

    @property
    def idle(self) -> bool:
        return not self.running and not self.work.busy

    @property
    def calibrated(self) -> bool:
        """Whether a calibration fits is known only once the device is open."""
        waiting = self.calibration is not None and not self.connected
        return waiting or self.session.calibration is not None

    @property
    def live(self) -> Status | None:
        """The status, if it is of the present."""
        return self.status if self.connected else None

    @property
    def listeners(self) -> Listeners:
        return Listeners.of(self.session.rig, self.session.calibration)

    def load(self, rig: Rig) -> None:
        """Begin anew with another rig."""
        self.calibration = self.meters = None
        self._realtime_in_file = rig.virtual.realtime
        self._replace(rig)
        self.loaded.emit()
        self.begun.emit()

    def revise(self, rig: Rig) -> None:
        """Edit the rig. The device is opened again if it has to be."""
        if not self.session.revise_in_place(_with_realtime(rig, self._realtime)):
            self._replace(rig)
            self.connect_device()
        self.poll()

    def connect_device(self) -> None:
        self.perform("Connecting", lambda *_: None)

    def perform(
        self,
        text: str,
        work: Callable[[InternalSession, Progress], Any],
        done: Callable[[Any], object] | None = None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Do something that blocks with the session, which is opened first if it is not."""
        session = self.session

        def connected_work(progress: Progress) -> Any:
            progress(text, None)
            if not session.connected:
                self._open(session, progress)
            return work(session, progress)

        self.begun.emit()
        self.work.run(text, connected_work, done, failed)

    def use(self, calibration: Calibration, done: Callable[[], object]) -> None:
        def accepted(_: None) -> None:
            self.calibration = calibration
            self.poll()
            done()

        self.perform(
            "Loading the calibration", lambda s, _: s.use_calibration(calibration), accepted
        )

    def start(self) -> None:
        self.perform("Starting", InternalSession.start)

    def restart_with(self, control: dict[str, Any]) -> None:
        """Change these keys of `[control]`, and start control again if it was running."""
        was_running = self.running
        self.stop()
        self.revise(revise(self.rig, control=control))
        if was_running:
            self.start()

    def switch_algorithm(self, name: str) -> None:
        session = self.session
        if name != session.rig.control.algorithm:
            self.work.run("Switching", lambda progress: session.set_algorithm(name, progress))

    def listen(self) -> None:
        self.perform("Listening to the noise", InternalSession.listen)

    def stop(self) -> None:
        self.work.cancel()
        session = self.session
        session.stop()
        if self._opening:
            self.errands.run("Closing", lambda _: session.close())
        self.poll()

    def report(self, message: str, tone: str = "bad") -> None:
        self.reported.emit(message, tone)

    @contextmanager
    def attempt(self) -> Iterator[InternalSession]:
        """For what does not block. A refusal is reported."""
        try:
            yield self.session
        except AncrtError as error:
            self.report(str(error))
        self.poll()

    def close(self) -> None:
        """This blocks, so the window is hidden first."""
        self._timer.stop()
        self.work.cancel()
        self.session.close()
        self.work.close()
        self.errands.close()
        self.lookups.close()
        self.session.close()

    def set_seen(self, seen: bool) -> None:
        """While nobody can see the window, no frames are due, and only changes are looked for."""
        if seen == self.is_seen:
            return
        self.is_seen = seen
        self._timer.setInterval(FRAME_MS if seen else UNSEEN_MS)
        if seen:
            self.poll()
            self.changed.emit()

    def poll(self) -> None:
        session = self.session
        self.meters = session.meters or self.meters
        moment = self.meters, self.meters and self.meters.time, session.state
        advanced = self._is_new("moment", moment)
        if advanced:
            with suppress(InputError):
                self.status = session.status()
        if self._is_new("rig", session.rig):
            self.rig_changed.emit()
        faults, notes, self._news_seen = session.news(self._news_seen)
        if tells_of_new_paths(faults, notes):
            self.calibration = session.calibration
            self.remeasured.emit(self.calibration)
        for fault in faults:
            self.faulted.emit(fault)
        for note in notes:
            self.noted.emit(note)
        switches = self.status and (self.status.frozen, self.status.bypassed)
        holds = session.calibration, self.calibration, session.forecast, session.recorder
        if self._is_new("state", (session, session.state, self.work.busy, switches, holds)):
            self.changed.emit()
        if advanced and self.is_seen:
            self.advanced.emit()

    def _tick(self) -> None:
        self.poll()
        if self.is_seen:
            self.ticked.emit()

    def _is_new(self, name: str, value: object) -> bool:
        old, self._seen[name] = self._seen.get(name), value
        return old is not value and old != value

    def _replace(self, rig: Rig) -> None:
        old = self.session
        self.work.cancel()
        old.stop()
        self.session = InternalSession(_with_realtime(rig, self._realtime))
        self.status, self._news_seen = None, (0, 0)
        if (len(rig.nodes), len(rig.monitors)) != (len(old.rig.nodes), len(old.rig.monitors)):
            self.meters = None
        self.work.run("Closing the device", lambda _: old.close())
        self.poll()

    def _open(self, session: InternalSession, progress: Progress) -> None:
        older, self._opening = self.meters, True
        try:
            session.open(progress)
        finally:
            self._opening = False
        if older and (meters := session.meters):
            meters.timeline.continue_from(older.timeline, older.time)
        if self.calibration and not session.calibration:
            try:
                session.use_calibration(self.calibration)
            except AncrtError as error:
                self.report(str(error), "warning")


def _with_realtime(rig: Rig, realtime: bool) -> Rig:
    if rig.virtual.realtime == realtime:
        return rig
    return rig.model_copy(update={"virtual": rig.virtual.model_copy(update={"realtime": realtime})})
