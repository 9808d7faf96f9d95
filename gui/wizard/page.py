"""What the wizard's pages have in common."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from calibration.result import Finding

VERDICTS = {
    "pass": ("✓ Pass", "good"),
    "warning": ("! Warning", "warning"),
    "failure": ("✕ Failure", "bad"),
}


def verdict(findings: list[Finding] | tuple[Finding, ...]) -> tuple[str, str]:
    """The worst of them in a word, and its tone."""
    severities = {finding.severity for finding in findings}
    return VERDICTS[next((s for s in ("failure", "warning") if s in severities), "pass")]


class Page(QWidget):
    changed = Signal()
    """`complete` may have."""

    title = ""
    onward = "Next"
    """The caption of the button that leaves it."""

    @property
    def complete(self) -> bool:
        return True
