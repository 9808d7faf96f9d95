"""α, μ and T, for all nodes or for one."""

import math
from collections.abc import Sequence
from functools import partial
from statistics import median
from typing import Any

from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.rig import Control
from ancrt.session.effects import why_tuning_is_idle
from gui.dashboard.parameter import Parameter
from gui.dashboard.refresher import Refresher
from gui.model.insights import Insights
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.text import node_name
from gui.widgets.basics import Card, label
from gui.widgets.fields import Choice

PARAMETERS = {
    "alpha": (
        "α",
        "penalty",
        "α draws each control filter back to its center point. More of it keeps crosstalk from "
        "making nodes diverge; less lets them cancel more. A value that you set holds at the "
        "present noise level, and follows that level.",
    ),
    "mu": (
        "μ",
        "step size",
        "μ is how fast the control filters adapt. More of it follows a changing noise sooner, "
        "until the filters grow noisy and then unstable. A value that you set holds at the "
        "present noise level, and follows that level.",
    ),
    "period": (
        "T",
        "period (s)",
        "Every T seconds, a node compares its average RNL with its best so far, and if it is "
        "better, makes its filter the new center point. A shorter T improves sooner; a longer "
        "one is less easily fooled by a noise that varies.",
    ),
}
USUAL_PERIOD = Control().period
PERIODS = 0.05, 20.0
DECADES = 2.5
"""How far the sliders of α and μ reach to each side of the automatic value."""


class TuningPanel(Card):
    def __init__(self, model: SessionModel, view: View, insights: Insights) -> None:
        super().__init__("Tuning")
        self._model, self._view, self._insights = model, view, insights
        self._middles = {"alpha": 1.0, "mu": 1e-3}
        self.scope = Choice(
            lambda node: view.choose(microphone=node), "The nodes that a change applies to."
        )
        self.scope.setAccessibleName("Nodes to tune")
        self.scope.setFixedWidth(132)
        self.parameters = {
            key: Parameter(*words, partial(self._tune, key), model.report)
            for key, words in PARAMETERS.items()
        }
        self.remark = label(role="caption", wrap=True)
        self.fill(*self.parameters.values(), self.remark, beside_title=[self.scope])
        Refresher(self, model, view, self.refresh, every=5).also_on(insights.changed)

    def refresh(self) -> None:
        rig = self._model.rig
        chosen = self._view.node(rig)
        everyone = range(1, len(rig.nodes) + 1)
        self.scope.offer([("All nodes", None), *((node_name(rig, k), k) for k in everyone)], chosen)
        algorithm = ALGORITHMS[rig.control.algorithm]
        self.parameters["alpha"].setEnabled(algorithm.penalised)
        self.parameters["period"].setEnabled(algorithm.boosted)
        nodes, status = [chosen] if chosen else everyone, self._model.status
        self._explain(nodes)
        for key, parameter in self.parameters.items():
            settings = [rig.setting(k, key) for k in nodes]
            if key == "period":
                auto, span = USUAL_PERIOD, PERIODS
                automatic = set(settings) == {auto}
            else:
                auto = (
                    median(getattr(status.nodes[k - 1], f"auto_{key}") for k in nodes)
                    if status
                    else 0
                )
                automatic, span = set(settings) == {"auto"}, self._span(key, auto)
            value = median(auto if setting == "auto" else setting for setting in settings)
            remark = f"auto {auto:.3g}" if auto else "not known yet"
            parameter.present(
                value, automatic, "nodes differ" if len(set(settings)) > 1 else remark, span
            )

    def _explain(self, nodes: Sequence[int]) -> None:
        """Say why α and T cannot matter to these nodes now, if that is so."""
        model, found = self._model, self._insights.contributions
        running = [model.live.nodes[k - 1] for k in nodes] if model.live and model.running else []
        rows = [k - 1 for k in nodes] if len(nodes) < len(model.rig.nodes) else model.listeners.rows
        added_db = found.mean_added_db(rows) if found else math.nan
        reason = why_tuning_is_idle(model.rig.control, running, added_db)
        self.remark.setText(reason)
        self.remark.setVisible(bool(reason))

    def _span(self, key: str, auto: float) -> tuple[float, float]:
        """Return a slider's range. It follows `auto` in large steps, so the handle keeps still."""
        if 0 < auto < math.inf and abs(math.log10(auto / self._middles[key])) > 0.5:
            self._middles[key] = auto
        return self._middles[key] / 10**DECADES, self._middles[key] * 10**DECADES

    def _tune(self, key: str, value: float | None) -> None:
        automatic = USUAL_PERIOD if key == "period" else "auto"
        change: dict[str, Any] = {key: automatic if value is None else value}
        with self._model.attempt() as session:
            session.tune(self._view.node(session.rig), **change)
        self.refresh()
