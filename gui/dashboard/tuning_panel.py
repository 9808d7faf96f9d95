"""α, μ and T, for all nodes or for one."""

import math
from functools import partial
from statistics import median
from typing import Any

from ancrt.laws.registry import ALGORITHMS
from ancrt.rig import Control
from gui.dashboard.parameter import Parameter
from gui.dashboard.refresher import Refresher
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.text import node_name
from gui.widgets.basics import Card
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
    def __init__(self, model: SessionModel, view: View) -> None:
        super().__init__("Tuning")
        self._model, self._view = model, view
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
        self.fill(*self.parameters.values(), beside_title=[self.scope])
        Refresher(self, model, view, self.refresh, every=5)

    def refresh(self) -> None:
        rig = self._model.rig
        chosen = self._view.node(rig)
        everyone = range(1, len(rig.nodes) + 1)
        self.scope.offer([("All nodes", None), *((node_name(rig, k), k) for k in everyone)], chosen)
        algorithm = ALGORITHMS[rig.control.algorithm]
        self.parameters["alpha"].setEnabled(algorithm.penalised)
        self.parameters["period"].setEnabled(algorithm.boosted)
        nodes, status = [chosen] if chosen else everyone, self._model.status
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
