"""Levels over time: RNL for some nodes, and the ANSE of all."""

import time
from collections.abc import Sequence

import numpy as np

from ancrt.rig.rig import Rig
from ancrt.session.meters.timeline import SLICES_PER_SECOND, Event, History
from gui.model.insights import Insights
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.text import before_and_after, microphone_name
from gui.theme import Ink
from gui.widgets.axis import TIME, Axis
from gui.widgets.figure import Series
from gui.widgets.strip_chart import Mark, StripChart

MARKERS = {
    "center": ("o", "text", "Own center update"),
    "rollback": ("t", "bad", "Rollback"),
    "rearm": ("d", "warning", "Re-armed"),
    "pick": ("s", "accent", "Library pick"),
}
FREQUENT = ("center", "pick")
MARK_INKS = {"tuning": "muted", "start": "good", "stop": "muted", "cut": "warning", "fault": "bad"}
MARK_WORDS = {"fault": "Fault", "cut": "Guard cut"}
MOST_MARKS = 12
MOST_LISTED = 32
"""With more nodes than this, the legend lists none."""
MANY_NODES = 8
"""With more nodes than this, curves take long to draw, and center updates would hide them."""
SMOOTH_SPAN_SECONDS = 60
"""Up to this time in view, the plot also scrolls between two redrawings."""
STEPS, MANY_NODES_STEPS = 600, 150
"""How often the curves are redrawn while the plot scrolls by its own width."""


class TimePlot(StripChart):
    """Upright lines mark changes and faults."""

    def __init__(self, model: SessionModel, view: View, y: Axis) -> None:
        super().__init__(y)
        self._model, self._view = model, view
        self._drawn: object = None
        """All that the curves depend on, as it was when they were last drawn."""
        self._end = self._end_at = 0.0
        """The time of the newest data, and the computer's clock when they came."""
        self._step_seconds = 0.0
        self.frame("x", 0, view.span_seconds)

    def refresh(self) -> None:
        meters, view, rig = self._model.meters, self._view, self._model.rig
        if meters is None:
            self.marks = []
            self.draw([])
            return
        span, earlier = view.span_seconds, meters.timeline.earlier_seconds
        steps = MANY_NODES_STEPS if len(rig.nodes) > MANY_NODES else STEPS
        self._step_seconds = max(1 / SLICES_PER_SECOND, span / steps)
        events, scale = meters.timeline.events(meters.time - span), view.scale(rig)
        marked = [event for event in events if event.kind in MARK_INKS][-MOST_MARKS:]
        drawn = (
            meters,
            earlier,
            int(meters.time / self._step_seconds + 1e-3),
            span,
            marked,
            (view.microphone, scale, rig),
        )
        if drawn == self._drawn:
            return
        self._drawn = drawn
        if meters.time + earlier != self._end:
            self._end, self._end_at = meters.time + earlier, time.monotonic()
        self.marks = [
            Mark(one.time + earlier, MARK_INKS[one.kind], self._label(one)) for one in marked
        ]
        self.slide()
        self.present(meters.timeline.history(span + 1, scale), events, earlier)

    def present(self, history: History, events: list[Event], earlier: float) -> None:
        """Draw the curves, `earlier` seconds later than their times say."""
        raise NotImplementedError

    def slide(self) -> None:
        """Between two redrawings, the plot moves on by the clock."""
        span, end = self._view.span_seconds, self._end
        if span <= SMOOTH_SPAN_SECONDS:
            end += min(time.monotonic() - self._end_at - 1.5 * self._step_seconds, 0)
        end = max(end, span)
        self.frame("x", end - span, end)

    def _label(self, event: Event) -> str:
        """Return the words beside an event's line."""
        raise NotImplementedError


class RnlPlot(TimePlot):
    """All nodes, with the chosen microphone brought forward; or only the given `microphone`."""

    def __init__(self, model: SessionModel, view: View, microphone: int | None = None) -> None:
        super().__init__(model, view, Axis("RNL", "dBFS"))
        self._microphone = microphone

    def _label(self, event: Event) -> str:
        return "" if self._microphone else _name_of(event)

    def present(self, history: History, events: list[Event], earlier: float) -> None:
        rig, times = self._model.rig, history.time + earlier
        count, alone = len(rig.nodes), self._microphone is not None
        chosen = self._microphone or self._view.microphone or (1 if count == 1 else None)
        nodes = range(1, count + 1)

        def line(m: int, opacity: float = 1.0, legend: str | None = None) -> Series:
            name, levels = microphone_name(rig, m), history.rnl_db[:, m - 1]
            return Series(name, times, levels, _ink(rig, m), "line", opacity, legend)

        if not chosen:
            series = [line(k, legend=str(k) if count <= MOST_LISTED else "") for k in nodes]
            for place, monitor in enumerate(rig.virtual_monitors):
                series.append(line(count + monitor + 1, legend="" if place else "Ears, estimated"))
        else:
            series = [line(k, 0.22, "") for k in nodes if k != chosen and not alone]
            series.append(line(chosen))
        self.set_axes(TIME, Axis("RNL", self._view.scale(rig).unweighted_unit))
        framed = history.rnl_db if alone else np.array([one.y for one in series])
        # An estimate at the ears rises from nothing after each new model, which is no level.
        self.frame_levels(framed, least_db=20, most_db=50 if rig.virtual_monitors else 110)
        if chosen and chosen in nodes:
            k, legend = chosen - 1, "" if alone else None
            series += [
                Series("Period average", times, history.average_db[:, k], "text", legend=legend),
                Series("Best", times, history.best_db[:, k], "good", "dashed", legend=legend),
            ]
        self.draw(series + self._markers(history, events, earlier, [chosen] if chosen else nodes))

    def _markers(
        self, history: History, events: list[Event], earlier: float, nodes: Sequence[int]
    ) -> list[Series]:
        series = []
        for kind, (symbol, ink, name) in MARKERS.items():
            found = [
                (e.time, e.node - 1)
                for e in events
                if e.kind == kind and e.node and e.node in nodes
            ]
            if not (found and len(history.time)) or (kind in FREQUENT and len(nodes) > MANY_NODES):
                continue
            times = np.array([at for at, _ in found])
            rows = np.searchsorted(history.time, times).clip(max=len(history.time) - 1)
            levels = history.rnl_db[rows, [k for _, k in found]]
            legend = "" if self._microphone else None
            series.append(Series(name, times + earlier, levels, ink, symbol, legend=legend))
        return series


class AnsePlot(TimePlot):
    """A change is labelled with the level before and after it.

    Ticks along the foot mark the center points that the trainer has handed over.
    """

    def __init__(self, model: SessionModel, view: View, insights: Insights) -> None:
        super().__init__(model, view, Axis("ANSE", "dB"))
        self._insights = insights

    def _label(self, event: Event) -> str:
        effect = self._insights.effects.get(event)
        return f"{_name_of(event)}: {before_and_after(effect)}" if effect else ""

    def present(self, history: History, events: list[Event], earlier: float) -> None:
        rig, times, chosen = self._model.rig, history.time + earlier, self._view.microphone
        listeners = self._model.listeners
        series = [Series("ANSE, estimated", times, history.anse_db, "accent")]
        if chosen:
            name, levels = microphone_name(rig, chosen), history.reduction_db[:, chosen - 1]
            series.append(Series(f"{name}, estimated", times, levels, _ink(rig, chosen)))
        elif listeners.place != "errors":
            name, levels = listeners.place.capitalize(), listeners.mean_db(history.reduction_db)
            series.append(Series(f"{name}, estimated", times, levels, "monitor"))
        if rig.virtual.room == "seat" and (truth := self._insights.truth):
            true_db = truth.at(history.time)
            levels = true_db[:, chosen - 1] if chosen else listeners.mean_db(true_db)
            series.append(Series("True", times, levels, "text", "dashed"))
        self.frame_levels(np.concatenate([[0], *(one.y for one in series)]), least_db=20)
        if len(handed := times[history.handovers]):
            series.append(Series("Trainer's center update", handed, 0 * handed, "good", "|"))
        self.draw(series)


def _name_of(event: Event) -> str:
    text = MARK_WORDS.get(event.kind, event.text[:32])
    return f"{text}, node {event.node}" if event.node else text


def _ink(rig: Rig, microphone: int) -> Ink:
    return microphone if microphone <= len(rig.nodes) else "monitor"
