"""The control settings that cannot change while it runs."""

from collections.abc import Sequence

from PySide6.QtWidgets import QCheckBox

from ancrt import limits
from ancrt.rig.rig import center_beside
from gui.setup.editor import Editor
from gui.widgets.basics import Card, explain, form, holder, label, row
from gui.widgets.fields import Amount, Choice, Count

TAPS = [(f"{taps} taps", taps) for taps in (64, 128, 256, 512, 1024, 2048, 4096)]
RATES = [(f"{rate} Hz", rate) for rate in (4000, 8000, 16000, 24000, 48000)]
CENTERS = [
    ("Follows the noise", "following"),
    ("Trained once, at Start", "pretrained"),
    ("Zero", "zero"),
]
REFERENCES = [("All references", "all"), ("Each node's own", "own")]
BAND = (
    "The band to control. What lies outside it is left alone as far as possible. Auto is what the "
    "loudspeakers can play, without wind or rumble."
)
PROBING = (
    "When a loudspeaker has moved or the room has changed, the rig plays a soft hiss and measures "
    "the paths again by itself. Without this, it names the fault and leaves that to you."
)
PEERS = (
    "Nodes that share the room, and that other programs or computers run. Beside them this rig "
    "starts from zero, and adapts more gently. The virtual rig runs them itself."
)
CHOICES: dict[str, tuple[str, Sequence[tuple[str, object]], str]] = {
    "center": (
        "Center point",
        CENTERS,
        "The filter that each node starts from, and is drawn back to. To follow a noise that "
        "moves, one trainer hears the whole rig. With the other choices, nodes exchange nothing.",
    ),
    "references": (
        "References",
        REFERENCES,
        "Those that a node's center point filters. With all of them, it can tell noises from "
        "several directions apart.",
    ),
    "sample_rate": (
        "Control rate",
        RATES,
        "The nearest whole divisor of the device's rate is used.",
    ),
    "taps": (
        "Filter",
        [("Chosen for the noise", "auto"), *TAPS],
        "Longer control filters resolve more, and take more time. Start can choose the length "
        "from the room and the noise, within what this computer can do.",
    ),
    "model_taps": (
        "Path model",
        [("As long as the room rings", "auto"), *TAPS, ("8192 taps", 8192), ("16384 taps", 16384)],
        "It has to span the room's echoes. Calibration checks that.",
    ),
}
"""For each key of `[control]`: its caption, its options and its tooltip."""
PERCENTAGES = {
    "output_limit": ("Output limit", 100, "No output sample is ever larger than this."),
    "probe_level": ("Probe level", 30, "The RMS of the noise that calibration plays."),
}
"""For each key that is a share of full scale: its caption, its largest percentage, its tooltip."""


class SettingsPanel(Card):
    def __init__(self, editor: Editor) -> None:
        super().__init__("Control")
        self._editor = editor
        self.choices = {key: self._choice(key) for key in CHOICES}
        self.shares = {key: self._percentage(key) for key in PERCENTAGES}
        self.band = {key: self._edge(key) for key in ("low_hz", "high_hz")}
        low, high = self.band.values()
        low.setAccessibleName("Lowest frequency to control")
        high.setAccessibleName("Highest frequency to control")
        edges = row(low, label("to", "hint"), high)
        for edge in (low, high):
            edges.setStretchFactor(edge, 1)
        band = holder(edges)
        explain(band, BAND)
        self.peers = Count(0, limits.MAX_PEERS, self._edit_peers, " other nodes", PEERS)
        self.peers.setSpecialValueText("None")
        self.strict = QCheckBox("The published equations alone")
        explain(self.strict, "No training, normalisation, re-arming or rollback. The guard stays.")
        self.strict.clicked.connect(lambda on: editor.edit("control", strict=on))
        self.probing = QCheckBox("Measure changed paths again")
        explain(self.probing, PROBING)
        self.probing.clicked.connect(lambda on: editor.edit("control", probing=on))
        layout = form(
            {CHOICES[key][0]: field for key, field in self.choices.items()}
            | {"Band": band}
            | {PERCENTAGES[key][0]: field for key, field in self.shares.items()}
            | {"Peers": self.peers}
        )
        layout.addRow("", self.probing)
        layout.addRow("", self.strict)
        self.fill(layout)
        editor.changed.connect(self._refresh)
        self._refresh()

    def _choice(self, key: str) -> Choice:
        return Choice(lambda value: self._editor.edit("control", **{key: value}), CHOICES[key][2])

    def _percentage(self, key: str) -> Amount:
        def edit(percent: float) -> None:
            self._editor.edit("control", **{key: round(percent / 100, 4)})

        _, most, tip = PERCENTAGES[key]
        return Amount(0.1, most, edit, "% of full scale", tip)

    def _edge(self, key: str) -> Count:
        def edit(hertz: int) -> None:
            self._editor.edit("control", **{key: hertz or None})

        field = Count(0, 48000, edit, " Hz", BAND)
        field.setSpecialValueText("Auto")
        field.setSingleStep(10 if key == "low_hz" else 500)
        return field

    def _edit_peers(self, peers: int) -> None:
        center = self._editor.table("control")["center"]
        self._editor.edit("control", peers=peers, center=center_beside(peers, center))

    def _refresh(self) -> None:
        control = self._editor.table("control")
        for key, choice in self.choices.items():
            choice.offer(CHOICES[key][1], control[key])
        for key, share in self.shares.items():
            share.present(100 * control[key])
        for key, edge in self.band.items():
            edge.present(round(control[key] or 0))
        self.peers.present(control["peers"])
        self.probing.setChecked(control["probing"])
        self.strict.setChecked(control["strict"])
