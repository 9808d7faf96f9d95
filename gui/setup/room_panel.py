"""The virtual rig's room: its sources, its reverberation, its leakage, and paths from files."""

from functools import partial
from pathlib import Path

from ancrt import limits
from ancrt.importing.readers import Imported, read_primary, read_secondary
from ancrt.importing.request import in_rig_keys
from ancrt.rig import Virtual
from gui.model.session_model import SessionModel
from gui.setup import wiring
from gui.setup.editor import Editor
from gui.widgets import asking
from gui.widgets.basics import Card, form
from gui.widgets.fields import Choice, Count

FILE, FOLDER = object(), object()
SCENES = [
    ("At the references", None),
    ("One place", "steady"),
    ("Three in turn", "places"),
    ("Two at once", "two"),
    ("Roaming", "roaming"),
    ("Passing traffic", "traffic"),
]
SCENE_TIP = (
    "Where the noise comes from. Sources that move or sound together need a reference for each "
    "node, and a center point that follows them. Traffic is too fast to cancel well."
)


class RoomPanel(Card):
    def __init__(self, model: SessionModel, editor: Editor) -> None:
        super().__init__("Virtual room")
        self._model, self._editor = model, editor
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
        fields = {
            "Scene": self.scene,
            "Sources": self.sources,
            "Reverberation": self.reverberation,
            "Leakage": self.feedback,
        }
        self.fill(form({**fields, **{kind.capitalize(): one for kind, one in self.paths.items()}}))
        editor.changed.connect(self._refresh)
        self._refresh()

    def _choose(self, kind: str, choice: object) -> None:
        path, title = None, f"Import the {kind} paths"
        if choice is None:
            self._editor.edit("virtual", **_path_keys(kind, None))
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
        editor.edit("virtual", **_path_keys(kind, str(path)), **sources)
        editor.apply()
        self._model.report(in_rig_keys(" ".join(imported.notes)), "accent")

    def _resize(self, node_count: int, monitor_count: int) -> None:
        editor = self._editor
        nodes = wiring.resized(editor.nodes, node_count)
        editor.edit_nodes(nodes)
        editor.edit_monitors(wiring.resized_monitors(editor.monitors, monitor_count, nodes))

    def _refresh(self) -> None:
        virtual = self._editor.table("virtual")
        self.sources.present(virtual["sources"])
        self.sources.setEnabled(not virtual["primary"] and not virtual["scene"])
        self.scene.offer(SCENES, virtual["scene"])
        self.scene.setEnabled(not virtual["primary"])
        self.reverberation.present(round(1000 * virtual["reverberation"]))
        self.reverberation.setEnabled(not (virtual["primary"] and virtual["secondary"]))
        self.feedback.present(round(100 * virtual["feedback"]))
        for kind, choice in self.paths.items():
            name = virtual[kind]
            loaded = [(Path(name).name, name)] if name else []
            others = [("From a file…", FILE), ("From a folder…", FOLDER)]
            choice.offer([("Simulated paths", None), *loaded, *others], name)


def _path_keys(kind: str, path: str | None) -> dict[str, str | None]:
    """The keys for another file of paths. Those that described the old file are cleared."""
    return dict.fromkeys(key for key in Virtual.model_fields if key.startswith(kind)) | {kind: path}
