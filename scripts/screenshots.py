"""Make the pictures in docs/images from the real window, on the virtual rig.

    python scripts/screenshots.py [FOLDER]

Without a display, put `xvfb-run -s "-screen 0 2800x1600x24"` in front.
"""

import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
os.environ.setdefault("QT_SCALE_FACTOR", "1.5")

from PySide6.QtWidgets import QWidget  # noqa: E402

from ancrt.files.rig_file import revise  # noqa: E402
from ancrt.presets import demonstration_rig  # noqa: E402
from gui import theme  # noqa: E402
from gui.main import start_qt  # noqa: E402
from gui.window import Window  # noqa: E402
from tests.gui.driving import choose, click, open_window, pause, settle, until  # noqa: E402

TURN_SECONDS = 10
"""How long each machine of the demonstration plays. The dashboard is shown late in a turn."""


def tour(window: Window, folder: Path) -> None:
    wizard, dashboard = window.wizard, window.dashboard

    def keep(name: str, widget: QWidget = window) -> None:
        pause(0.4)
        if not widget.grab().save(str(folder / name)):
            sys.exit(f"Cannot write {folder / name}.")
        print(folder / name)

    def press(*buttons: QWidget) -> None:
        for button in buttons:
            click(button)
            settle(window)

    def control_for(seconds: float) -> None:
        end = window.model.session.status().seconds + seconds
        until(lambda: window.model.session.status().seconds >= end)

    theme.apply("dark")
    monitors = [{"input": 13, "name": "Sofa"}, {"input": 14, "name": "Desk"}]
    window.document.begin(revise(demonstration_rig(), monitors=monitors))
    settle(window)
    keep("rig.png")
    press(window.setup.next, wizard.next, wizard.measure.start)
    keep("review.png")
    press(wizard.next, wizard.next, window.top_bar.start)
    control_for(18)
    until(lambda: 8 < window.model.meters.time % TURN_SECONDS < 9)
    keep("dashboard.png")

    choose(dashboard.noise.scene, "Roaming")
    control_for(14)
    theme.apply("light")
    dashboard.time_card.tabs.setCurrentIndex(1)
    dashboard.detail_card.tabs.setCurrentIndex(1)
    keep("nodes-light.png")

    choose(dashboard.noise.scene, "Three in turn")
    press(window.top_bar.stop)
    window.menus.items["Compare algorithms"].trigger()
    dialog = window.menus.comparison
    press(dialog.run)
    until(dialog.run.isEnabled)
    keep("comparison.png", dialog)


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    start_qt()
    with tempfile.TemporaryDirectory() as settings, open_window(Path(settings), True) as window:
        tour(window, folder)


if __name__ == "__main__":
    main()
