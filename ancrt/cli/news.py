"""What happens in a session, printed as it happens."""

from ancrt.cli.output import say
from ancrt.cli.reports import forecast_text
from ancrt.session.internal import InternalSession


class NewsPrinter:
    """Each call prints the session's new notes and faults, and its first forecast."""

    def __init__(self, session: InternalSession) -> None:
        self._session, self._seen = session, (0, 0)
        self._forecast_printed = False

    def __call__(self) -> None:
        faults, notes, self._seen = self._session.news(self._seen)
        for note in notes:
            say(note.text, "yellow")
        for fault in faults:
            say(f"Fault at {fault.time:.1f} s: {fault.message}", "red")
        if (forecast := self._session.forecast) and not self._forecast_printed:
            say(forecast_text(forecast, self._session.rig))
            self._forecast_printed = True
