"""What the window remembers between runs."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs
from PySide6.QtCore import QByteArray, QSettings

MOST_RECENT = 8


class Preferences:
    """Values are stored as JSON. One that is damaged, or of the wrong type, gives the default."""

    def __init__(self, path: Path | None = None) -> None:
        path = path or platformdirs.user_config_path("ancrt") / "window.ini"
        self._settings = QSettings(str(path), QSettings.Format.IniFormat)

    def get(self, name: str, default: Any) -> Any:
        with suppress(TypeError, ValueError):
            value = json.loads(str(self._settings.value(name)))
            if type(value) is type(default):
                return value
        return default

    def set(self, name: str, value: object) -> None:
        self._settings.setValue(name, json.dumps(value))
        self._settings.sync()

    def layout(self, name: str) -> QByteArray:
        value = self._settings.value(f"layout/{name}")
        return value if isinstance(value, QByteArray) else QByteArray()

    def set_layout(self, name: str, state: QByteArray) -> None:
        self._settings.setValue(f"layout/{name}", state)
        self._settings.sync()

    def recent(self) -> dict[str, str]:
        """Rig files, latest first, each with the calibration last used with it, or with ""."""
        return {rig: str(calibration) for rig, calibration in self.get("recent", {}).items()}

    def remember(self, rig: Path, calibration: Path | None) -> None:
        others = [item for item in self.recent().items() if item[0] != str(rig)]
        self.set("recent", dict([(str(rig), str(calibration or "")), *others][:MOST_RECENT]))
