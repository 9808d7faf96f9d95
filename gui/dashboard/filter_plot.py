"""A node's control filter against its center point."""

import numpy as np

from gui.dashboard.live import Follower
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.text import node_name
from gui.widgets.axis import Axis
from gui.widgets.plot import Plot, Series


class FilterPlot(Plot):
    """With all nodes chosen, it shows the first."""

    def __init__(self, model: SessionModel, view: View) -> None:
        super().__init__(Axis("Delay", "ms", decimals=2), Axis("Tap", "FS/FS", decimals=4))
        self._model, self._view = model, view
        self._peak = 0.0
        Follower(self, model, view, self.refresh)

    def refresh(self) -> None:
        model = self._model
        session, stream = model.session, model.stream
        if model.meters is None:
            self.draw([])
        # While the rig works, it may be compiling, and would keep the errands waiting.
        elif stream and not model.errands.busy and not model.work.busy:
            model.errands.run(
                "Reading the filters",
                lambda _: session.filters(),
                lambda both: self._present(both[0], both[1], stream.sample_rate),
                lambda _: None,  # A lost device is reported as a fault.
            )

    def _present(self, weights: np.ndarray, centers: np.ndarray, sample_rate: float) -> None:
        node = self._view.node or 1
        if len(weights) != len(self._model.rig.nodes):
            return
        weight, center = weights[node - 1], centers[node - 1]
        times = 1000 * np.arange(len(weight)) / sample_rate
        peak = float(np.nan_to_num(np.abs([weight, center])).max()) or 1.0
        if not 0.4 * self._peak < peak < self._peak:
            self._peak = 1.3 * peak
        self.frame("x", 0, times[-1])
        self.frame("y", -self._peak, self._peak)
        legend = f"Control filter, {node_name(self._model.rig, node)}"
        self.draw(
            [
                Series("Center point", times, center, "muted"),
                Series("Control filter", times, weight, node, legend=legend),
                Series("Difference", times, weight - center, "text", "dashed", 0.7),
            ]
        )
