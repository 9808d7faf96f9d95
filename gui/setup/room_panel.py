"""The virtual rig's room: its sources, its leakage, and paths from files."""

from functools import partial
from pathlib import Path

from ancrt import limits
from ancrt.importing.readers import Imported, read_primary, read_secondary
from gui.model.session_model import SessionModel
from gui.setup import wiring
from gui.setup.editor import Editor
from gui.widgets import asking
from gui.widgets.basics import Card, form
from gui.widgets.fields import Choice, Count

FILE, FOLDER = object(), object()


class RoomPanel(Card):
    def __init__(self, model: SessionModel, editor: Editor) -> None:
        super().__init__("Virtual room")
        self._model, self._editor = model, editor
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
        fields = {"Sources": self.sources, "Leakage": self.feedback}
        self.fill(form({**fields, **{kind.capitalize(): one for kind, one in self.paths.items()}}))
        editor.changed.connect(self._refresh)
        self._refresh()

    def _choose(self, kind: str, choice: object) -> None:
        path, title = None, f"Import the {kind} paths"
        if choice is None:
            self._editor.edit("virtual", **{kind: None})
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
        """The rig gets as many nodes as the paths have microphones."""
        editor = self._editor
        editor.edit_nodes(wiring.resized(editor.nodes, min(len(imported.values), limits.MAX_NODES)))
        sources = {"sources": imported.values.shape[1]} if kind == "primary" else {}
        editor.edit("virtual", **{kind: str(path)}, **sources)
        editor.apply()
        self._model.report(" ".join(imported.notes), "accent")

    def _refresh(self) -> None:
        virtual = self._editor.table("virtual")
        self.sources.present(virtual["sources"])
        self.sources.setEnabled(not virtual["primary"])
        self.feedback.present(round(100 * virtual["feedback"]))
        for kind, choice in self.paths.items():
            name = virtual[kind]
            loaded = [(Path(name).name, name)] if name else []
            others = [("From a file…", FILE), ("From a folder…", FOLDER)]
            choice.offer([("Simulated paths", None), *loaded, *others], name)
