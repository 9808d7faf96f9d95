"""The Rig page."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QBoxLayout, QStackedWidget, QWidget

from ancrt import limits
from ancrt.rig.rig import VIRTUAL
from ancrt.session.supervisor.phases import State
from gui.model.session_model import SessionModel
from gui.setup import wiring
from gui.setup.device_panel import DevicePanel
from gui.setup.editor import Editor
from gui.setup.monitor_table import MonitorTable
from gui.setup.questions import Questions
from gui.setup.room_panel import RoomPanel
from gui.setup.routing_table import RoutingTable
from gui.setup.settings_panel import SettingsPanel
from gui.widgets.basics import Card, button, column, label, row, say, scrolled
from gui.widgets.fields import Count
from gui.wording import in_window_words

ADVICE = (
    "A node is a loudspeaker and the error microphone in front of it. To cancel more than tones, "
    "it needs a reference that hears the noise early. Tap each microphone and watch its meter; "
    "press Test and listen for each loudspeaker."
)
MONITORS = (
    "A monitor is a further microphone, at a place where people listen. A virtual one is there "
    "only while you calibrate."
)
TOO_FEW_INPUTS = (
    "The rig uses input {}, and the device has only {}. Press “Help me choose” for a rig that "
    "fits, if need be with no reference."
)


class SetupPage(QWidget):
    """Beside the settings, it shows the routing, or the questions that lead to one."""

    def __init__(
        self,
        model: SessionModel,
        calibrate: Callable[[], object],
        find_wiring: Callable[[], object],
    ) -> None:
        super().__init__()
        self._model = model
        editor = self.editor = Editor(self, model)
        self.device = DevicePanel(model, editor, self.check_card)
        self.settings = SettingsPanel(editor)
        self.room, self.routing = RoomPanel(model, editor), RoutingTable(model, editor)
        self._side = scrolled(column(self.device, self.room, self.settings, None))
        self._side.setFixedWidth(370)

        self.count = Count(
            1,
            limits.MAX_NODES,
            lambda count: editor.edit_nodes(wiring.resized(editor.nodes, count, editor.monitors)),
        )
        self.count.setAccessibleName("Number of nodes")
        self.count.setFixedWidth(60)
        tip = "Number all channels in order, with {}."
        self.without = button(
            "None", lambda: self._number("none"), tip=tip.format("no reference microphone")
        )
        self.shared = button(
            "One shared",
            lambda: self._number("shared"),
            tip=tip.format("input 1 as the reference"),
        )
        self.separate = button(
            "One for each",
            lambda: self._number("separate"),
            tip=tip.format("the references first"),
        )
        self.find_wiring = button(
            "Find the wiring…",
            lambda: self._with_edits(find_wiring),
            tip="Let the app work out which channel is which.",
        )
        tools = [
            label("Nodes", "hint"),
            self.count,
            label("   Reference microphones", "hint"),
            self.without,
            self.shared,
            self.separate,
        ]
        self._nodes = Card("Routing")
        self.monitors, about_monitors = MonitorTable(model, editor), label(MONITORS, "hint", True)
        self._nodes.fill(
            label(ADVICE, "hint", wrap=True),
            self.routing,
            self.monitors,
            row(about_monitors, self.monitors.add, grow=about_monitors),
            None,
            beside_title=tools,
        )
        layout = self._nodes.layout()
        assert isinstance(layout, QBoxLayout)
        layout.setStretchFactor(self.routing, 100)  # It takes all the room that its rows need.

        self.questions = Questions(editor, self.device, self._use_answers)
        self._stack = QStackedWidget()
        self._stack.addWidget(self._nodes)
        self._stack.addWidget(self.questions)
        self.help = button(
            "Help me choose", self.ask, tip="Answer a few questions, and get a rig that fits."
        )
        self.skip = button("Wire it myself", partial(self._show, self._nodes))
        self.remark = label(wrap=True)
        self.next = button("Next: calibrate", calibrate, "primary")
        actions = self.skip, self.questions.use, self.help, self.find_wiring, self.next
        foot = row(self.remark, *actions, grow=self.remark)
        main = column(self._stack, foot, grow=self._stack)
        self.setLayout(row(self._side, main, grow=main))
        editor.changed.connect(self._refresh)
        model.changed.connect(self._refresh)
        model.loaded.connect(self._begin_anew)
        self.device.suggested.connect(self.questions.apply)
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self.editor.apply()

    def ask(self) -> None:
        """Show the questions on what the user has and wants."""
        self._show(self.questions)

    def check_card(self) -> None:
        from gui.dialogs.doctor import DoctorDialog  # It is slow to import.

        self.editor.apply()
        DoctorDialog(self, self._model).open()

    def _show(self, part: QWidget) -> None:
        self._stack.setCurrentWidget(part)
        self._refresh()

    def _begin_anew(self) -> None:
        self.editor.discard()
        self.questions.forget()
        self._show(self._nodes)

    def _use_answers(self) -> None:
        self.questions.apply()
        self._show(self._nodes)

    def _with_edits(self, then: Callable[[], object]) -> None:
        self.editor.apply()
        then()

    def _number(self, references: wiring.References) -> None:
        editor = self.editor
        nodes = wiring.renumbered(editor.nodes, references, self.device.usable_inputs)
        editor.edit_nodes(nodes)
        editor.edit_monitors(wiring.resized_monitors(editor.monitors, len(editor.monitors), nodes))

    def _refresh(self) -> None:
        editor, model = self.editor, self._model
        locked = model.running or model.session.state is State.LISTENING
        self.count.present(len(editor.nodes))
        virtual = editor.table("audio")["device"] == VIRTUAL
        asking = self._stack.currentWidget() is self.questions
        self.room.setVisible(virtual and not asking)
        self.settings.setVisible(not asking)
        self.find_wiring.setVisible(not virtual and not asking)
        for one in (self.skip, self.questions.use):
            one.setVisible(asking)
        for one in (self.help, self.next):
            one.setVisible(not asking)
        for part in (self._side, self._stack, self.help, self.questions.use):
            part.setEnabled(not locked)
        for onward in (self.next, self.find_wiring):
            onward.setEnabled(not locked and not editor.problem)
        device, highest = self.device.chosen, wiring.highest_input(editor.nodes, editor.monitors)
        if locked:
            say(self.remark, "Stop control to change the rig.", "warning")
        elif device and highest > device.inputs and not (asking or editor.problem):
            say(self.remark, TOO_FEW_INPUTS.format(highest, device.inputs), "warning")
        else:
            say(self.remark, in_window_words(editor.problem), "bad")
