"""What the user has and wants, in plain words, and the rig that follows from it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QLayout, QPushButton, QWidget

from ancrt import limits
from ancrt.rig.presets import ORDINARY_CARD
from ancrt.rig.rig import VIRTUAL
from gui.setup.device_panel import DevicePanel
from gui.setup.editor import Editor
from gui.setup.plan import Plan, Wishes, plan_for
from gui.setup.scenes import room_keys
from gui.widgets.basics import Card, button, column, holder, label, row, say
from gui.widgets.fields import Count
from gui.widgets.table import Table

ANSWERS: dict[str, dict[Any, str]] = {
    "purpose": {"seat": "A hum at a seat or a bed", "window": "Noise through an opening"},
    "reference": {False: "No", True: "Yes"},
    "spare_microphones": {0: "None", 1: "One", 2: "Two"},
}
QUESTIONS = {
    "purpose": (
        "What do you want to quiet?",
        "A seat takes one or two loudspeakers. An open window takes many.",
    ),
    "speakers": (
        "How many loudspeakers do you have?",
        "Each needs a microphone of its own in front of it, its error microphone.",
    ),
    "reference": (
        "Can a further microphone stand near the source of the noise?",
        "That is a reference. A hum that comes through a whole wall has no place for one.",
    ),
    "spare_microphones": (
        "Do you have spare microphones for your ears?",
        "They stand there only while you calibrate. One can do both ears in turn.",
    ),
}
ROW_HEIGHT = 24


class Questions(Card):
    """Answers change nothing until `apply` is called."""

    def __init__(self, editor: Editor, device: DevicePanel, answered: Callable[[], object]) -> None:
        super().__init__()
        self._editor, self._device = editor, device
        self.wishes, self._is_guess = Wishes(), True
        self.answers = {
            key: {value: self._answer(key, value, text) for value, text in options.items()}
            for key, options in ANSWERS.items()
        }
        self.speakers = Count(1, limits.MAX_NODES, partial(self._choose, "speakers"))
        self.speakers.setAccessibleName("Number of loudspeakers")
        self.speakers.setFixedWidth(80)
        fields = {key: row(*one.values(), spacing=4) for key, one in self.answers.items()}
        fields["speakers"] = row(self.speakers)
        self._lines = {key: _question(*QUESTIONS[key], fields[key]) for key in QUESTIONS}
        self.connections = Table("Connections", (("", 130), ("", 0)))
        self.connections.horizontalHeader().hide()
        self.connections.verticalHeader().setDefaultSectionSize(ROW_HEIGHT)
        self.promise, self.compromises = label(role="hint", wrap=True), label(wrap=True)
        self.use = button("Use this rig", answered, "primary")
        self.fill(
            label("Set up my rig", "title"),
            *self._lines.values(),
            label(),
            label("YOUR RIG", "heading"),
            self.connections,
            self.promise,
            self.compromises,
            None,
            margin=18,
        )
        editor.changed.connect(self._refresh)
        self._refresh()

    @property
    def plan(self) -> Plan:
        return plan_for(self.wishes, *self._device.channels)

    def forget(self) -> None:
        """Guess the answers from the device again, until the user gives one."""
        self._is_guess = True
        self._refresh()

    def apply(self) -> None:
        """Wire the rig by the plan. A virtual rig also gets the room that suits it."""
        editor, plan, purpose = self._editor, self.plan, self.wishes.purpose
        if editor.table("audio")["device"] == VIRTUAL:
            card = ORDINARY_CARD if purpose == "seat" else {}
            editor.edit("virtual", **room_keys(purpose, editor.table("virtual")), **card)
        editor.edit_nodes(plan.nodes)
        editor.edit_monitors(plan.monitors)
        editor.apply()

    def _answer(self, key: str, value: object, text: str) -> QPushButton:
        result = button(text, partial(self._choose, key, value))
        result.setCheckable(True)
        result.setMinimumSize(80, 30)
        result.setAccessibleName(f"{QUESTIONS[key][0]} {text}")
        return result

    def _choose(self, key: str, value: Any) -> None:
        self.wishes, self._is_guess = replace(self.wishes, **{key: value}), False
        self._refresh()

    def _refresh(self) -> None:
        if self._is_guess:
            inputs, outputs = self._device.channels
            self.wishes = Wishes.likely(len(inputs), outputs) if self._device.chosen else Wishes()
        wishes, plan = self.wishes, self.plan
        for key, buttons in self.answers.items():
            for value, one in buttons.items():
                one.setChecked(value == getattr(wishes, key))
        self.speakers.present(wishes.speakers)
        self._lines["spare_microphones"].setVisible(wishes.purpose == "seat")
        self.connections.setRowCount(len(plan.connections))
        self.connections.setFixedHeight(ROW_HEIGHT * len(plan.connections) + 4)
        for line, (sockets, what) in enumerate(plan.connections):
            self.connections.put(line, 0, sockets, "accent", tip=sockets)
            self.connections.put(line, 1, what)
        self.promise.setText(plan.promise(wishes))
        say(self.compromises, " ".join(plan.compromises), "warning")


def _question(text: str, hint: str, field: QLayout) -> QWidget:
    words = column(label(text, "strong"), label(hint, "hint", wrap=True), spacing=2)
    layout = row(words, field, spacing=16, grow=words)
    layout.setContentsMargins(0, 5, 0, 5)
    return holder(layout)
