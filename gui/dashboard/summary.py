"""The overall result, and the forecast for it."""

from gui.dashboard.live import Follower
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.text import NO_VALUE, clock, number
from gui.widgets.basics import Card, button, column, label, row, say

ESTIMATE = (
    "The average normalised squared error: the residual against the disturbance, in dB, averaged "
    "over the nodes. The disturbance cannot be measured while control is on, so it is estimated "
    "from the error and the calibrated paths."
)
FORECAST = "What the best fixed filter would reach on the noise that was heard."
COHERENCE = "How much of the noise at the errors the references hear. 1 is all of it."
MARGIN = "How long the anti-noise arrives before the noise. Below zero, only tones cancel well."


class Summary(Card):
    def __init__(self, model: SessionModel, view: View) -> None:
        super().__init__("ANSE, estimated")
        self._model = model
        self.anse, self._time = label(role="figure", tip=ESTIMATE), label(role="caption")
        self.anse.setMinimumWidth(1)
        self.forecast = label(role="strong", tip=FORECAST)
        self.coherence, self.margin = (
            label(role="strong", tip=COHERENCE),
            label(role="strong", tip=MARGIN),
        )
        self.advice = label(role="caption", wrap=True)
        self.listen = button("Forecast", model.listen, tip="Listen for five seconds, in silence.")
        figures = row(
            *(
                column(label(name, "caption"), figure, spacing=0)
                for name, figure in (
                    ("Forecast", self.forecast),
                    ("Coherence", self.coherence),
                    ("Causality margin", self.margin),
                )
            )
        )
        self.fill(
            row(self.anse, self.listen, grow=self.anse),
            figures,
            self.advice,
            beside_title=[self._time],
        )
        Follower(self, model, view, self.refresh)

    def refresh(self) -> None:
        model = self._model
        status, forecast = model.live, model.session.forecast
        if status and model.running:
            tone = "good" if status.anse_db < -1 else "bad" if status.anse_db > 1 else ""
            say(self.anse, f"{number(status.anse_db, signed=True)} dB", tone)
            self._time.setText(f"{clock(status.seconds)} under control")
        else:
            say(self.anse, "Off", "muted")
            self._time.clear()
        self.listen.setVisible(not model.running)
        self.listen.setEnabled(model.idle and model.calibrated)
        if forecast:
            margin_ms = forecast.causality_margin_ms
            self.forecast.setText(f"{number(forecast.anse_db)} dB")
            self.coherence.setText(f"{forecast.coherence:.3f}")
            self.margin.setText(
                NO_VALUE if margin_ms is None else f"{number(margin_ms, signed=True)} ms"
            )
            say(self.advice, forecast.message, "" if forecast.limit == "none" else "warning")
            return
        for figure in (self.forecast, self.coherence, self.margin):
            figure.setText(NO_VALUE)
        if model.calibrated:
            say(self.advice, "With the noise on, Forecast says what this rig can reach.")
        else:
            say(self.advice, "Control needs a calibration of this rig: go to step 2.", "warning")
