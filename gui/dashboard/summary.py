"""The overall result, and the forecast for it."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLabel, QWidget

from ancrt.session.listeners import forecast_db
from calibration.forecast.forecast import Forecast
from gui.dashboard.headline import Headline
from gui.dashboard.refresher import Refresher
from gui.model.insights import Insights
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.remedies import Remedy, forecast_remedy
from gui.text import NO_VALUE, number
from gui.widgets.basics import Card, button, column, holder, label, row, say
from gui.wording import in_window_words

GOOD_DB = -15.0
"""What limits a forecast that is better than this is a remark, and no warning."""
FORECAST = "What the best fixed filter reaches on the noise that was heard, at the same place."
COHERENCE = "How much of the noise at the errors the references hear. 1 is all of it."
MARGIN = "How long the anti-noise arrives before the noise. Below zero, only tones cancel well."


class Summary(Card):
    assessment_wanted = Signal()
    calibration_wanted = Signal()

    def __init__(self, model: SessionModel, view: View, insights: Insights) -> None:
        super().__init__()
        self._model = model
        self._remedy: Remedy | None = None
        self.headline = Headline(model, view, insights)
        self.forecast = label(role="strong", tip=FORECAST)
        self.coherence = label(role="strong", tip=COHERENCE)
        self.margin = label(role="strong", tip=MARGIN)
        self.advice = label(role="caption", wrap=True)
        self.mend = button(
            "", self._mend, tip="Do what the forecast advises. Control is stopped first."
        )
        self.listen = button("Forecast", model.listen, tip="Listen for five seconds, in silence.")
        self.assess = button(
            "Assess…",
            self.assessment_wanted.emit,
            tip="Measure the reduction with control on and off, for a report.",
        )
        self._of_references = [
            _named("Coherence", self.coherence),
            _named("Causality margin", self.margin),
        ]
        self.fill(
            self.headline,
            row(_named("Forecast", self.forecast), *self._of_references),
            self.advice,
            row(self.mend, None, self.listen, self.assess, spacing=5),
        )
        self.headline.calibration_wanted.connect(self.calibration_wanted)
        Refresher(self, model, view, self.refresh)

    def refresh(self) -> None:
        model, forecast = self._model, self._model.session.forecast
        for part in self._of_references:
            part.setVisible(bool(model.rig.reference_microphones))
        self._show_forecast(forecast)
        self._remedy = forecast_remedy(forecast.limit, model.rig) if forecast else None
        self.mend.setText(self._remedy.caption if self._remedy else "")
        self.mend.setVisible(self._remedy is not None)
        self.listen.setVisible(not model.running)
        self.listen.setEnabled(model.idle and model.calibrated)
        for one in (self.mend, self.assess):
            one.setEnabled(model.calibrated and not model.work.busy)

    def _show_forecast(self, forecast: Forecast | None) -> None:
        model = self._model
        if forecast:
            level_db = forecast_db(forecast, model.rig, model.session.calibration)
            margin_ms = forecast.causality_margin_ms
            self.forecast.setText(f"{number(level_db)} dB")
            self.coherence.setText(f"{forecast.coherence:.3f}")
            self.margin.setText(
                NO_VALUE if margin_ms is None else f"{number(margin_ms, signed=True)} ms"
            )
            message = in_window_words(forecast.message)
            held_back = forecast.limit != "none" and level_db > GOOD_DB
            say(self.advice, message, "warning" if held_back or forecast.opposed else "")
            return
        for figure in (self.forecast, self.coherence, self.margin):
            figure.setText(NO_VALUE)
        if not model.calibrated:
            say(self.advice, "Control needs a calibration of this rig: go to step 2.", "warning")
        elif model.running:
            say(self.advice, "The forecast comes after four seconds of control.")
        else:
            say(
                self.advice,
                "Turn the noise on and press Start. Forecast says beforehand what to expect.",
            )

    def _mend(self) -> None:
        """Do what the forecast advises: calibrate again, or change a setting and go on."""
        model, remedy, was_running = self._model, self._remedy, self._model.running
        if remedy and remedy.control:
            model.restart_with(remedy.control)
            if not was_running:
                model.listen()
        elif remedy:
            model.stop()
            self.calibration_wanted.emit()


def _named(name: str, figure: QLabel) -> QWidget:
    return holder(column(label(name, "caption"), figure, spacing=0))
