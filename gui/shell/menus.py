"""The menu bar, and with it every shortcut."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QDialog, QMenu, QPushButton

from ancrt.log import log_path
from ancrt.rig.presets import seat_rig
from ancrt.session.meters.scale import full_scale_spl
from ancrt.version import VERSION
from gui import theme
from gui.dialogs.comparison import ComparisonDialog
from gui.dialogs.sound_pressure import SoundPressureDialog
from gui.shell.workspace import Workspace
from gui.text import caption
from gui.widgets import asking


class Menus(QObject):
    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window, self._model = window, window.model
        self.items: dict[str, QAction] = {}
        """The menus' items by their text, without the shortcut's & and the closing dots."""
        self.comparison: ComparisonDialog | None = None
        self._conditions: list[tuple[QAction, Callable[[], object]]] = []
        bar = window.menuBar()
        self._file(bar.addMenu("&File"))
        self._control(bar.addMenu("&Control"))
        self._view(bar.addMenu("&View"))
        self._tools(bar.addMenu("&Tools"))
        self._add(bar.addMenu("&Help"), "&About ancrt", self._about)
        for signal in (self._model.changed, window.document.changed, window.view.changed):
            signal.connect(self._refresh)
        self._refresh()

    def close_dialogs(self) -> None:
        for dialog in self._window.findChildren(QDialog):
            dialog.close()

    def shut_down(self) -> None:
        if self.comparison:
            self.comparison.shut_down()

    def _add(
        self,
        menu: QMenu,
        text: str,
        action: Callable[[], object],
        keys: str = "",
        when: Callable[[], object] | None = None,
    ) -> QAction:
        item = self.items[text.replace("&", "").rstrip("…")] = menu.addAction(text)
        item.setShortcut(QKeySequence(keys))
        item.triggered.connect(lambda: action())
        if when:
            self._conditions.append((item, when))
        return item

    def _add_for_button(self, menu: QMenu, text: str, target: QPushButton, keys: str = "") -> None:
        self._add(menu, text, target.click, keys, target.isEnabled)

    def _is_open(self) -> bool:
        return self._window.document.is_open

    def _is_idle(self) -> bool:
        return self._is_open() and self._model.idle

    def _file(self, menu: QMenu) -> None:
        window, filing, add = self._window, self._window.filing, partial(self._add, menu)

        def reviewed() -> object:
            return window.document.candidate

        add("&New wired rig", partial(filing.leave, window.set_up), "Ctrl+N")
        add("Try the &virtual rig", partial(filing.leave, window.demonstrate))
        add("Try the virtual s&eat", partial(filing.leave, lambda: window.demonstrate(seat_rig())))
        add("&Open rig…", filing.open_rig, "Ctrl+O")
        self.recent = menu.addMenu("Open &recent")
        menu.aboutToShow.connect(self._list_recent)
        add("&Save rig", filing.save_rig, "Ctrl+S", self._is_open)
        add("Save rig &as…", filing.save_rig_as, "Ctrl+Shift+S", self._is_open)
        menu.addSeparator()
        add("Open &calibration…", filing.open_calibration, "", self._is_idle)
        add("Save ca&libration…", filing.save_calibration, "", reviewed)
        add("&Import paths as a calibration…", filing.import_calibration, "", self._is_idle)
        add("Export paths to &MATLAB…", partial(filing.export_calibration, ".mat"), "", reviewed)
        add("Export paths to &WAV…", partial(filing.export_calibration, ".wav"), "", reviewed)
        menu.addSeparator()
        add("&Quit", window.close, "Ctrl+Q")

    def _control(self, menu: QMenu) -> None:
        panel, model = self._window.dashboard.controls, self._model
        self._add_for_button(menu, "&Start", self._window.top_bar.start, "F5")
        stop = self._add(menu, "S&top", model.stop, "Esc")
        stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
        menu.addSeparator()
        self._add_for_button(menu, "Control off and on, for &A/B", panel.bypass, "Ctrl+B")
        self._add_for_button(menu, "&Freeze or resume adaptation", panel.freeze, "Ctrl+F")
        self._add_for_button(menu, "R&eset the filters", panel.reset)
        self._add_for_button(menu, "&Retrain", panel.retrain, "Ctrl+T")
        self._add_for_button(menu, "Sa&ve center points…", panel.save_center)
        self._add_for_button(menu, "&Load center points…", panel.load_center)
        self._add(menu, "L&ibrary…", panel.library.click, "Ctrl+L", self._is_open)
        menu.addSeparator()
        self._add_for_button(menu, "Start or end a re&cording…", panel.record, "Ctrl+R")
        self._add(
            menu,
            "Reco&nnect",
            model.connect_device,
            "",
            lambda: self._is_idle() and not model.connected,
        )

    def _view(self, menu: QMenu) -> None:
        window, view = self._window, self._window.view
        for index, text in enumerate(("&Rig", "&Calibrate", "C&ontrol")):
            turn = partial(window.go_to_step, index)
            self._add(menu, text, turn, f"Ctrl+{index + 1}", self._is_open)
        menu.addSeparator()
        self._weighted = self._add(
            menu, "&A-weighting", lambda: view.choose(a_weighted=not view.a_weighted)
        )
        self._spl = self._add(
            menu,
            "Levels in dB &SPL",
            lambda: view.choose(spl=not view.spl),
            when=lambda: full_scale_spl(self._model.rig),
        )
        menu.addSeparator()
        themes = QActionGroup(menu)
        for name in theme.CHOICES:
            item = self._add(menu, f"{name.capitalize()} theme", partial(self._choose_theme, name))
            item.setCheckable(True)
            item.setChecked(name == window.preferences.get("theme", "system"))
            themes.addAction(item)
        for item in (self._weighted, self._spl):
            item.setCheckable(True)

    def _tools(self, menu: QMenu) -> None:
        window, model = self._window, self._model
        self._add(
            menu, "&Assess…", window.assess, "", lambda: model.calibrated and not model.work.busy
        )
        self._add_for_button(menu, "The paper's &experiment", window.dashboard.controls.experiment)
        self._add(
            menu,
            "&Teach the ears a further noise…",
            window.teach_ears,
            when=lambda: model.rig.virtual_monitors and model.calibrated and not model.work.busy,
        )
        self._add(menu, "&Compare algorithms…", self._compare, "", lambda: model.calibrated)
        self._add(
            menu,
            "Calibrate dB &SPL…",
            lambda: SoundPressureDialog(window, model, window.view).open(),
            when=self._is_idle,
        )
        self._add(menu, "Check the sound car&d…", window.setup.check_card, "", self._is_idle)

    def _refresh(self) -> None:
        for item, condition in self._conditions:
            item.setEnabled(bool(condition()))
        self._weighted.setChecked(self._window.view.a_weighted)
        self._spl.setChecked(self._window.view.spl and self._spl.isEnabled())

    def _list_recent(self) -> None:
        self.recent.clear()
        for name in self._window.preferences.recent():
            item = self.recent.addAction(caption(name))
            item.triggered.connect(
                lambda _=False, name=name: self._window.filing.open_rig(Path(name))
            )
        self.recent.setEnabled(not self.recent.isEmpty())

    def _choose_theme(self, name: str) -> None:
        self._window.preferences.set("theme", name)
        theme.apply(name)

    def _compare(self) -> None:
        self.comparison = self.comparison or ComparisonDialog(self._window, self._model)
        self.comparison.show()
        self.comparison.raise_()

    def _about(self) -> None:
        text = (
            f"ancrt {VERSION}\nMultichannel active noise control from a sound card.\n\n"
            f"Faults are logged in {log_path()}."
        )
        asking.ask(self._window, text, asking.Answer.Ok)
