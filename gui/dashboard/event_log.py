"""What has happened, latest first."""

from ancrt.session.monitor import Event
from gui.dashboard.live import Follower
from gui.model.station import Station
from gui.model.view import View
from gui.text import number
from gui.widgets.plot import Rows
from gui.widgets.table import Table

COLUMNS = (("Time (s)", 70), ("Node", 48), ("", 8), ("Event", 0))
INKS = {"fault": "bad", "rollback": "warning", "rearm": "warning", "center": "muted"}
MOST_ROWS = 200


class EventLog(Table):
    """Center updates are many, so they are listed only for a chosen node. Export has them all."""

    def __init__(self, station: Station, view: View) -> None:
        super().__init__("Events", COLUMNS, figures=(0, 1))
        self._station, self._view = station, view
        self._shown: list[Event] = []
        self.verticalHeader().setDefaultSectionSize(22)
        Follower(self, station, view, self.refresh)

    def refresh(self) -> None:
        monitor, node = self._station.monitor, self._view.node
        events = [
            event
            for event in (monitor.events() if monitor else ())
            if (event.node in (None, node) if node else event.kind != "center")
        ][: -MOST_ROWS - 1 : -1]
        if events == self._shown:
            return
        self._shown = events
        self.setRowCount(len(events))
        for line, event in enumerate(events):
            self.put(
                line, 0, number(event.time + (monitor.earlier_seconds if monitor else 0)), "muted"
            )
            self.put(line, 1, str(event.node or "all"), "muted")
            self.put(line, 3, event.text, INKS.get(event.kind, "text"), event.text)

    def rows(self) -> Rows:
        monitor = self._station.monitor
        return ["Time (s)", "Kind", "Node", "Event"], [
            [round(event.time + monitor.earlier_seconds, 2), event.kind, event.node, event.text]
            for event in monitor.events()
        ] if monitor else []
