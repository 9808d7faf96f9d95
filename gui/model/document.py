"""The files that the rig and its calibration came from, and whether they are up to date."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ancrt.errors import InputError
from ancrt.rig.files.calibration_file import load_calibration, save_calibration
from ancrt.rig.files.rig_file import load_rig, save_rig
from ancrt.rig.rig import VIRTUAL, Rig
from calibration.forecast.forecast import Forecast
from calibration.result import Calibration
from gui.model.preferences import Preferences
from gui.model.session_model import SessionModel

Then = Callable[[], object]
"""What to do once a file has been read or written."""


def is_worth_keeping(calibration: Calibration) -> bool:
    """Whether it is usable and was measured on a real rig. An imported one names no device."""
    return calibration.usable and calibration.device not in ("", VIRTUAL)


class Document(QObject):
    changed = Signal()
    opened = Signal()
    """Another rig has taken the place of the last."""

    def __init__(self, model: SessionModel, preferences: Preferences) -> None:
        super().__init__(model)
        self._model, self._preferences = model, preferences
        self.is_open = False
        self.path: Path | None = None
        self.candidate: Calibration | None = None
        """The calibration under review, which may not have been accepted yet."""
        self._forecast: tuple[Calibration, Rig, Forecast] | None = None
        self._saved_rig = model.rig
        self._files: dict[Calibration, Path] = {}
        model.rig_changed.connect(self.changed)
        model.changed.connect(self._remember)

    @property
    def name(self) -> str:
        if self.path:
            return self.path.name
        return "Virtual rig" if self._model.rig.is_virtual else "New rig"

    @property
    def rig_unsaved(self) -> bool:
        return self._model.rig != self._saved_rig

    @property
    def unsaved_calibration(self) -> Calibration | None:
        """The latest calibration that is worth keeping, if it is in no file yet."""
        for one in (self.candidate, self._model.calibration):
            if one and is_worth_keeping(one):
                return None if one in self._files else one
        return None

    @property
    def usable_candidate(self) -> Calibration | None:
        """The calibration under review, unless one of its checks failed."""
        return self.candidate if self.candidate and self.candidate.usable else None

    @property
    def forecast(self) -> Forecast | None:
        """The forecast for the calibration under review, until that or the rig changes."""
        if self._forecast and self._forecast[:2] == (self.candidate, self._model.rig):
            return self._forecast[2]
        return None

    def foresee(self, calibration: Calibration, forecast: Forecast) -> None:
        """Take the forecast that has just been made for `calibration`."""
        self._forecast = calibration, self._model.rig, forecast
        self.changed.emit()

    def file_of(self, calibration: Calibration | None) -> Path | None:
        return self._files.get(calibration) if calibration else None

    def begin(self, rig: Rig, path: Path | None = None, connect: bool = True) -> None:
        """Make `rig` the window's rig, with the calibration that was last used with its file."""
        model = self._model
        known = self._preferences.recent().get(str(path))
        self.is_open, self.path, self.candidate, self._saved_rig = False, path, None, rig
        self._files.clear()
        model.load(rig)
        problem = ""
        if known:
            try:
                model.calibration = self.candidate = load_calibration(known)
                self._files[self.candidate] = Path(known)
            except InputError as error:
                problem = f"The rig's last calibration was not loaded. {error}"
        self.is_open = True
        self._remember()
        self.changed.emit()
        self.opened.emit()
        if connect:
            model.connect_device()
        if problem:
            model.report(problem, "warning")

    def open(self, path: Path) -> None:
        self._model.errands.run(
            "Opening", lambda _: load_rig(path), lambda rig: self.begin(rig, path.absolute())
        )

    def save(self, path: Path, then: Then | None = None) -> None:
        rig = self._model.rig

        def saved(_: None) -> None:
            self.path, self._saved_rig = path.absolute(), rig
            self._saved(then)

        self._model.errands.run("Saving", lambda _: save_rig(rig, path), saved)

    def open_calibration(self, path: Path, then: Then) -> None:
        def loaded(calibration: Calibration) -> None:
            self._files[calibration] = path.absolute()
            self.propose(calibration)
            then()

        self._model.errands.run("Opening", lambda _: load_calibration(path), loaded)

    def save_calibration(
        self, calibration: Calibration, path: Path, then: Then | None = None
    ) -> None:
        def saved(_: None) -> None:
            self._files[calibration] = path.absolute()
            self._saved(then)

        self._model.errands.run("Saving", lambda _: save_calibration(calibration, path), saved)

    def propose(self, calibration: Calibration) -> None:
        """Put `calibration` up for review. The one that is in use stays in use."""
        self.candidate = calibration
        held = (calibration, self._model.calibration)
        self._files = {one: path for one, path in self._files.items() if one in held}
        self.changed.emit()

    def _saved(self, then: Then | None) -> None:
        self._remember()
        self.changed.emit()
        if then:
            then()

    def _remember(self) -> None:
        """List the rig's file among the recent ones, with the calibration to open it with."""
        if not (self.is_open and self.path):
            return
        files = (self.file_of(one) for one in (self._model.calibration, self.candidate))
        known = self._preferences.recent().get(str(self.path))
        self._preferences.remember(
            self.path, next(filter(None, files), Path(known) if known else None)
        )
