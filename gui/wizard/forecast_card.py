"""What the calibration under review would reach on the present noise, and what holds it back."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QLabel, QWidget

from ancrt.session.listeners import forecast_db, listening_rows
from calibration.forecast.forecast import Forecast
from calibration.forecast.zone import quiet_zone
from calibration.result import Calibration
from gui.model.document import Document
from gui.model.session_model import SessionModel
from gui.remedies import Remedy, forecast_remedy
from gui.text import NO_VALUE, number
from gui.widgets.basics import Card, button, column, holder, label, row, say
from gui.wizard.lessons import is_taught
from gui.wording import in_window_words

LIMITS = {
    "silence": "No noise is heard",
    "coherence": "What the references hear",
    "output": "The output limit",
    "calibration": "The calibration's error",
    "latency": "The round trip",
    "layout": "The loudspeakers' places",
    "changing": "A noise that changes",
    "references": "One reference for each node",
    "filter": "The filter's length",
    "band": "The chosen band",
    "algorithm": "The algorithm",
    "distortion": "The loudspeakers' distortion",
    "stability": "The margin of stability",
    "teaching": "What the ears were taught",
    "none": "None",
}
INVITATION = (
    "Turn the noise on and press Forecast. It listens for five seconds in silence, and says what "
    "this rig can cancel."
)
EARS_FIRST = "The forecast comes once the noise at the ears has been learnt."
LOWERED_DB = -1.0


class ForecastCard(Card):
    """`mend` gets the remedy that the user has chosen."""

    def __init__(
        self, model: SessionModel, document: Document, mend: Callable[[Remedy], object]
    ) -> None:
        super().__init__()
        self._model, self._document = model, document
        self._remedy: Remedy | None = None
        self._place, self.level = label(role="heading"), label(role="title")
        self.limit, self.advice = label(role="strong"), label(role="hint", wrap=True)
        self._limit = _line("LARGEST LIMIT", self.limit)
        self.tones = label(role="strong", wrap=True)
        self._tones = _line("TONES", self.tones)
        self.start = button("Forecast", self.listen, tip="Listen for five seconds, in silence.")
        self.mend = button("", lambda: self._remedy and mend(self._remedy))
        words = column(self._tones, self._limit, self.advice, spacing=3, grow=self.advice)
        self.fill(
            row(
                column(self._place, self.level, None, spacing=2),
                words,
                column(self.start, self.mend, None, spacing=4),
                spacing=32,
                grow=words,
            ),
            margin=12,
        )
        for signal in (model.changed, document.changed):
            signal.connect(self._refresh)
        self._refresh()

    def listen(self) -> None:
        """Forecast without putting the calibration to use."""
        if calibration := self._document.usable_candidate:
            self._model.perform(
                "Listening to the noise",
                lambda session, progress: session.preview(calibration, progress),
                partial(self._document.foresee, calibration),
            )

    def _refresh(self) -> None:
        model, calibration = self._model, self._document.usable_candidate
        rig, forecast = model.rig, self._document.forecast
        self.setVisible(calibration is not None)
        if calibration is None:
            return
        at_errors = listening_rows(rig, calibration)[0] == 0
        place = "ERRORS" if at_errors else "EARS" if rig.virtual_monitors else "MONITORS"
        self._place.setText(f"FORECAST AT THE {place}")
        taught = is_taught(calibration, rig)
        self.start.setEnabled(model.idle and taught)
        self._remedy = forecast_remedy(forecast.limit, rig) if forecast else None
        self.mend.setText(self._remedy.caption if self._remedy else "")
        self.mend.setVisible(self._remedy is not None)
        self.mend.setEnabled(model.idle)
        self._limit.setVisible(forecast is not None)
        self._tones.setVisible(bool(forecast and forecast.tones))
        if forecast:
            self._present(forecast, calibration, at_errors)
        else:
            say(self.level, NO_VALUE, "muted")
            self.advice.setText(INVITATION if taught else EARS_FIRST)

    def _present(self, forecast: Forecast, calibration: Calibration, at_errors: bool) -> None:
        rig = self._model.rig
        level_db = forecast_db(forecast, rig, calibration)
        say(self.level, f"{number(level_db)} dB", "good" if level_db < LOWERED_DB else "warning")
        self.limit.setText(LIMITS.get(forecast.limit, forecast.limit.capitalize()))
        message = in_window_words(forecast.advice)
        reach = quiet_zone(forecast) if at_errors and level_db < LOWERED_DB else ""
        self.advice.setText(f"{message}\n{reach}".strip())
        self.tones.setText("    ".join(_tone_in_words(*tone) for tone in forecast.tones))


def _line(heading: str, text: QLabel) -> QWidget:
    title = label(heading, "heading")
    title.setFixedWidth(96)
    return holder(row(title, text, grow=text))


def _tone_in_words(hertz: float, change_db: float) -> str:
    change = f"{number(change_db, 0)} dB" if change_db < LOWERED_DB else "not lowered"
    return f"{hertz:.0f} Hz: {change}".replace(" ", "\N{NO-BREAK SPACE}")
