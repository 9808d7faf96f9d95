"""The first page: a virtual rig, a wired rig, or a rig file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QLabel, QPushButton, QWidget

from ancrt.rig.presets import demonstration_rig, seat_rig
from ancrt.rig.rig import Rig
from gui.filing import Filing
from gui.model.preferences import Preferences
from gui.text import caption
from gui.theme import IMAGES
from gui.widgets.basics import Card, button, column, holder, label, row

SHOWN_RECENT = 5
SIMULATED = "A simulation calibrates and starts by itself, and plays nothing through your computer."


class Welcome(QWidget):
    def __init__(
        self,
        preferences: Preferences,
        filing: Filing,
        demonstrate: Callable[[Rig], object],
        set_up: Callable[[], object],
    ) -> None:
        super().__init__()
        logo = QLabel()
        logo.setPixmap(QIcon(str(IMAGES / "icon.svg")).pixmap(72, 72))
        name = column(
            label("ancrt", "figure"),
            label("Multichannel active noise control from a sound card", "hint"),
            spacing=0,
        )
        self.seat = button("Try the virtual seat", lambda: demonstrate(seat_rig()), "primary")
        self.virtual = button(
            "Try the virtual rig", lambda: demonstrate(demonstration_rig()), "primary"
        )
        self.wired = button("Set up my rig", set_up, "primary")
        offers = row(
            _offer(
                "SIMULATED",
                "A seat",
                "A hum comes through the wall. Two loudspeakers learn to quiet it at the "
                "listener's ears, on an ordinary sound card and with no reference microphone.",
                self.seat,
            ),
            _offer(
                "SIMULATED",
                "An opening",
                "Three machines take turns outside an open window. Six loudspeakers in its frame "
                "follow them, each with a reference microphone.",
                self.virtual,
            ),
            _offer(
                "YOUR HARDWARE",
                "A wired rig",
                "Say what you have and what you want to quiet, and it shows what goes where. One "
                "loudspeaker and one microphone are enough to begin.",
                self.wired,
            ),
            spacing=16,
        )
        self.recent = [
            button(caption(path.name), partial(filing.open_rig, path), "link", str(path))
            for path in map(Path, list(preferences.recent())[:SHOWN_RECENT])
        ]
        links = [*self.recent, button("Open a rig file…", filing.open_rig, "link")]
        heading = [label("RECENT RIGS", "heading")] if self.recent else []
        files = column(*heading, *(row(link, None) for link in links), spacing=2)
        choices = column(offers, label(SIMULATED, "hint"), spacing=10)
        content = holder(column(row(logo, name, None, spacing=18), choices, files, spacing=26))
        content.setFixedWidth(932)
        self.setLayout(column(None, row(None, content, None), None))


def _offer(kind: str, title: str, text: str, action: QPushButton) -> Card:
    card = Card()
    card.fill(
        column(label(kind, "heading"), label(title, "title"), spacing=2),
        label(text, "hint", wrap=True),
        None,
        row(action, None),
        margin=24,
    )
    card.setFixedWidth(300)
    return card
