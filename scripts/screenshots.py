"""Make the pictures in docs/images from the real window, on the virtual rigs.

    python scripts/screenshots.py [FOLDER]

Without a display, put `xvfb-run -s "-screen 0 2800x1600x24"` in front. The rigs run off the clock,
so a slow computer makes the same pictures.
"""

import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
os.environ.setdefault("QT_SCALE_FACTOR", "1.5")

from PySide6.QtWidgets import QWidget  # noqa: E402

from ancrt.rig.files.rig_file import revise  # noqa: E402
from ancrt.rig.presets import demonstration_rig, seat_rig  # noqa: E402
from gui import theme  # noqa: E402
from gui.main import start_qt  # noqa: E402
from gui.window import Window  # noqa: E402
from tests.gui.driving import (  # noqa: E402
    calibrate_and_start,
    click,
    enter,
    look,
    open_window,
    pause,
    settle,
    until,
)

TURN_SECONDS = 10
"""How long each machine of the demonstration plays. The dashboard is shown late in a turn."""


class Tour:
    def __init__(self, window: Window, folder: Path) -> None:
        self._window, self._folder = window, folder

    def seat(self) -> None:
        window, wizard = self._window, self._window.wizard
        theme.apply("dark")
        window.document.begin(seat_rig())
        settle(window)
        self._keep("rig.png", window)
        self._press(window.setup.next, wizard.next, wizard.measure.start)
        self._keep("review.png", window)
        self._press(wizard.next, wizard.ears.listen, wizard.next, wizard.next, window.top_bar.start)
        look(window, 12)
        for _ in range(2):
            click(window.dashboard.controls.bypass)
            look(window, 5)
        look(window, 4)
        self._keep("seat.png", window)

    def opening(self) -> None:
        window = self._window
        theme.apply("dark")
        monitors = [{"input": 13, "name": "Sofa"}, {"input": 14, "name": "Desk"}]
        calibrate_and_start(window, revise(demonstration_rig(), monitors=monitors))
        look(window, 28)
        look(window, (8.5 - window.model.meters.time) % TURN_SECONDS)
        self._keep("dashboard.png", window)
        self._press(window.top_bar.stop)

    def experiment(self) -> None:
        """This and the comparison go on with the rig of `opening`."""
        dialog = self._window.experiment
        click(self._window.dashboard.controls.experiment)
        self._window.turn_to(self._window.welcome)  # Drawing the dashboard would only take time.
        settle(self._window)
        enter(dialog.parameters["period"].field, "5")
        self._press(dialog.again)
        self._keep("experiment.png", dialog)
        dialog.close()

    def comparison(self) -> None:
        self._window.menus.items["Compare algorithms"].trigger()
        dialog = self._window.menus.comparison
        self._press(dialog.run)
        until(dialog.run.isEnabled)
        self._keep("comparison.png", dialog)

    def _press(self, *buttons: QWidget) -> None:
        for button in buttons:
            click(button)
            settle(self._window)

    def _keep(self, name: str, widget: QWidget) -> None:
        pause(0.4)
        if not widget.grab().save(str(self._folder / name)):
            sys.exit(f"Cannot write {self._folder / name}.")
        print(self._folder / name, flush=True)


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    start_qt()
    with tempfile.TemporaryDirectory() as settings, open_window(Path(settings)) as window:
        tour = Tour(window, folder)
        for part in (tour.seat, tour.opening, tour.experiment, tour.comparison):
            part()


if __name__ == "__main__":
    main()
