"""The virtual rig's noise, scene and latency, which can change while it runs."""

from pathlib import Path
from typing import Any

from ancrt.rig.rig import is_keyword
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.setup.scenes import SCENE_TIP, SCENES, scene_of
from gui.widgets import asking
from gui.widgets.basics import Card, form, row, switch
from gui.widgets.fields import Choice, Count

NOISES = [
    ("Machine", "machine"),
    ("Five tones", "tones"),
    ("200 to 600 Hz", "band"),
    ("Off", "off"),
]
FILE = object()


class NoisePanel(Card):
    def __init__(self, model: SessionModel, view: View) -> None:
        super().__init__("Virtual rig")
        self._model, self._view, self._meters = model, view, model.meters
        self.noise = Choice(self._choose)
        self.scene = Choice(lambda scene: self._change(scene=scene), SCENE_TIP)
        self.level = Count(
            -120, 0, lambda level: self._change(level_db=level), " dBFS", "RMS, at the source."
        )
        self.level.setSingleStep(3)
        self.latency = Count(
            1,
            1500,
            lambda samples: self._change(latency=samples),
            tip="Of the round trip. Under control, a change is a fault that the rig has to find "
            "and mend.",
        )
        self.latency.setSingleStep(8)
        self.latency.setSuffix(" samples")
        self.nudge = switch(
            "Nudge",
            self._nudge,
            "warning",
            "small",
            "Push the chosen node's loudspeaker, or else the first, 30 cm away and turn it down. "
            "The rig has to notice that. Press again to put it back.",
        )
        self.visitor = switch(
            "Visitor",
            lambda present: self._change(visitor=present),
            "warning",
            "small",
            "Let somebody in, who opens the window behind the seat. That changes every path.",
        )
        self.fill(
            form(
                {
                    "Noise": self.noise,
                    "Scene": self.scene,
                    "Level": self.level,
                    "Latency": self.latency,
                },
                title_width=50,
            ),
            beside_title=[row(self.nudge, self.visitor, spacing=4)],
        )
        model.rig_changed.connect(self._refresh)
        model.changed.connect(self._refresh)

    def _refresh(self) -> None:
        model, virtual = self._model, self._model.rig.virtual
        self.setVisible(model.rig.is_virtual)
        self.setEnabled(model.connected)
        for one in (self.nudge, self.visitor):
            one.setVisible(virtual.room == "seat")
            if self._meters is not model.meters:  # A room that is opened again is undisturbed.
                one.setChecked(False)
        self._meters = model.meters
        own = (
            []
            if is_keyword("noise", virtual.noise)
            else [(Path(virtual.noise).name, virtual.noise)]
        )
        self.noise.offer([*NOISES, *own, ("From a file…", FILE)], virtual.noise)
        self.scene.setEnabled(not virtual.primary)
        if not model.errands.busy:
            self.scene.offer(SCENES[virtual.room], scene_of(virtual.room, virtual.scene))
            self.level.present(round(virtual.level_db))
            self.latency.present(virtual.latency)

    def _choose(self, noise: object) -> None:
        if noise is FILE:
            noise = asking.file_to_open(self, "Choose a noise", asking.ARRAYS)
            self._refresh()
        if noise:
            self._change(noise=str(noise))

    def _nudge(self, nudged: bool) -> None:
        self._change(nudged=(self._view.node(self._model.rig) or 1,) if nudged else ())

    def _change(self, **changes: Any) -> None:
        session = self._model.session
        self._model.errands.run(
            "Changing the virtual rig",
            lambda _: session.change_virtual_rig(**changes),
            failed=self._refused,
        )

    def _refused(self, problem: str) -> None:
        self._model.report(problem)
        self._refresh()
