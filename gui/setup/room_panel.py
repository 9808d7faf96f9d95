"""The virtual rig's room and its scene, its round trip and distortion, and paths from files."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ancrt import limits
from ancrt.rig.importing.readers import Imported, read_primary, read_secondary
from ancrt.rig.importing.request import in_rig_keys
from gui.model.session_model import SessionModel
from gui.setup import wiring
from gui.setup.editor import Editor
from gui.setup.scenes import ROOMS, SCENE_TIP, SCENES, path_keys, room_keys, scene_of
from gui.widgets import asking
from gui.widgets.basics import Card, form
from gui.widgets.fields import Amount, Choice, Count

FILE, FOLDER = object(), object()
MOST_LATENCY_SAMPLES = 1500


class RoomPanel(Card):
    def __init__(self, model: SessionModel, editor: Editor) -> None:
        super().__init__("Virtual room")
        self._model, self._editor = model, editor
        self.room = Choice(
            lambda room: editor.edit("virtual", **room_keys(room, editor.table("virtual"))),
            "At the seat, the first two monitors are the listener's ears.",
        )
        self.round_trip = Amount(
            0.1,
            1000 * limits.MAX_DELAY_SECONDS,
            self._set_round_trip,
            " ms",
            "The card's delay from an output to an input. An ordinary one has about 8 ms.",
        )
        self.distortion = Amount(
            0,
            30,
            lambda percent: editor.edit("virtual", distortion=round(percent / 100, 4)),
            "%",
            "The loudspeakers' harmonic distortion. A small woofer has a few percent.",
        )
        self.scene = Choice(lambda scene: editor.edit("virtual", scene=scene), SCENE_TIP)
        self.reverberation = Count(
            0,
            1000,
            lambda milliseconds: editor.edit("virtual", reverberation=milliseconds / 1000),
            " ms",
            "The time in which sound in the room decays by 60 dB. A living room has about 400 ms.",
        )
        self.reverberation.setSingleStep(50)
        self.reverberation.setSpecialValueText("None")
        self.sources = Count(
            1,
            limits.MAX_SOURCES,
            lambda count: editor.edit("virtual", sources=count),
            tip="Independent noise sources. Several need a reference for each node.",
        )
        self.feedback = Count(
            0,
            200,
            lambda percent: editor.edit("virtual", feedback=percent / 100),
            "%",
            "How much of the loudspeakers' sound reaches the references.",
        )
        self.paths = {
            "primary": Choice(partial(self._choose, "primary"), "From the sources to the errors."),
            "secondary": Choice(partial(self._choose, "secondary"), "From loudspeakers to errors."),
        }
        fields: dict[str, QWidget] = {
            "Room": self.room,
            "Scene": self.scene,
            "Round trip": self.round_trip,
            "Distortion": self.distortion,
            "Sources": self.sources,
            "Reverberation": self.reverberation,
            "Leakage": self.feedback,
        }
        self._form = form(fields | {kind.capitalize(): one for kind, one in self.paths.items()})
        self.fill(self._form)
        editor.changed.connect(self._refresh)
        self._refresh()

    @property
    def _samples_per_ms(self) -> float:
        return self._editor.table("control")["sample_rate"] / 1000

    def _set_round_trip(self, milliseconds: float) -> None:
        samples = round(milliseconds * self._samples_per_ms)
        self._editor.edit("virtual", latency=min(max(1, samples), MOST_LATENCY_SAMPLES))

    def _choose(self, kind: str, choice: object) -> None:
        path, title = None, f"Import the {kind} paths"
        if choice is None:
            self._editor.edit("virtual", **path_keys(kind, None))
        elif choice is FILE:
            path = asking.file_to_open(self, title, asking.ARRAYS)
        elif choice is FOLDER:
            path = asking.folder_to_open(self, title)
        self._refresh()
        if path:
            read = read_primary if kind == "primary" else read_secondary
            rate = self._editor.table("control")["sample_rate"]
            self._model.errands.run(
                "Reading", lambda _: read(path, rate), partial(self._take, kind, path)
            )

    def _take(self, kind: str, path: Path, imported: Imported) -> None:
        """The rig gets a node for each loudspeaker, and a monitor for each further microphone."""
        editor, (microphones, senders, _) = self._editor, imported.values.shape
        if kind == "secondary":
            self._resize(senders, microphones - senders)
        elif not editor.table("virtual")["secondary"]:
            monitors = min(len(editor.monitors), max(0, microphones - len(editor.nodes)))
            self._resize(microphones - monitors, monitors)
        sources = {"sources": senders, "scene": None} if kind == "primary" else {}
        editor.edit("virtual", **path_keys(kind, str(path)), **sources)
        editor.apply()
        self._model.report(in_rig_keys(" ".join(imported.notes)), "accent")

    def _resize(self, node_count: int, monitor_count: int) -> None:
        editor = self._editor
        nodes = wiring.resized(editor.nodes, node_count)
        editor.edit_nodes(nodes)
        editor.edit_monitors(wiring.resized_monitors(editor.monitors, monitor_count, nodes))

    def _refresh(self) -> None:
        virtual = self._editor.table("virtual")
        room = virtual["room"]
        self.room.offer(ROOMS, room)
        self.round_trip.present(virtual["latency"] / self._samples_per_ms)
        self.distortion.present(100 * virtual["distortion"])
        for field in (self.sources, self.reverberation, self.feedback, *self.paths.values()):
            self._form.setRowVisible(field, room == "window")
        self.sources.present(virtual["sources"])
        self.sources.setEnabled(not virtual["primary"] and not virtual["scene"])
        self.scene.offer(SCENES[room], scene_of(room, virtual["scene"]))
        self.scene.setEnabled(not virtual["primary"])
        self.reverberation.present(round(1000 * virtual["reverberation"]))
        self.reverberation.setEnabled(not (virtual["primary"] and virtual["secondary"]))
        self.feedback.present(round(100 * virtual["feedback"]))
        for kind, choice in self.paths.items():
            name = virtual[kind]
            loaded = [(Path(name).name, name)] if name else []
            others = [("From a file…", FILE), ("From a folder…", FOLDER)]
            choice.offer([("Simulated paths", None), *loaded, *others], name)
