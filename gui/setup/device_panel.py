"""Host API, device, rate and buffer size, from what the system offers."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox

from ancrt.backends.info import Device
from ancrt.backends.process import list_devices
from ancrt.rig import VIRTUAL
from gui.model.session_model import SessionModel
from gui.setup import wiring
from gui.setup.editor import Editor
from gui.widgets.basics import Card, button, explain, form, label, say
from gui.widgets.fields import Choice

VIRTUAL_RATES = (16000, 44100, 48000, 96000)
AUTOMATIC = ("Automatic", None)
NO_DEVICE = (
    "No sound device with inputs was found, so this is the virtual rig. Plug the device in or "
    "start its server, and press Rescan."
)


class DevicePanel(Card):
    def __init__(self, model: SessionModel, editor: Editor) -> None:
        super().__init__("Sound device")
        self._model, self._editor = model, editor
        self.devices: list[Device] = []
        self._scanned = self._wants_device = False
        self.host_api = Choice(
            self._choose_api, "ASIO, JACK and Core Audio have the least latency."
        )
        self.device = Choice(self._choose_device, "The device with the microphones.")
        self.output = Choice(
            lambda name: editor.edit("audio", output_device=name),
            "One device for both is safer: two have two clocks, which drift apart.",
        )
        self.rate = Choice(
            lambda rate: editor.edit("audio", sample_rate=rate),
            "The rates that the device accepts.",
        )
        self.buffer = Choice(
            lambda size: editor.edit("audio", buffer_size=size),
            "A smaller buffer cancels more broadband noise, until dropouts begin.",
        )
        self.exclusive = QCheckBox("Exclusive mode")
        explain(self.exclusive, "Bypasses the system's mixer, and its latency.")
        self.exclusive.clicked.connect(lambda on: editor.edit("audio", exclusive=on))
        self.rescan = button("Rescan", self.scan, "small", "Look for devices again.")
        self.summary = label(role="caption", wrap=True)
        self._form = form(
            {
                "Host API": self.host_api,
                "Device": self.device,
                "Output": self.output,
                "Rate": self.rate,
                "Buffer": self.buffer,
            }
        )
        self._form.addRow("", self.exclusive)
        self.fill(self._form, self.summary, beside_title=[self.rescan])
        editor.changed.connect(self._refresh)
        model.changed.connect(self._refresh)
        model.loaded.connect(self._forget_wish)
        self._refresh()

    @property
    def chosen(self) -> Device | None:
        """A rig file may give only a part of the name."""
        audio, stream = self._editor.table("audio"), self._model.stream
        name, api = audio["device"].casefold(), (audio["host_api"] or "").casefold()
        found = [
            one
            for one in self.devices
            if one.inputs
            and name != VIRTUAL
            and name in one.name.casefold()
            and api in one.host_api.casefold()
        ]
        found.sort(
            key=lambda one: (
                one.name.casefold() != name,
                not stream or one.host_api != stream.host_api,
            )
        )
        return found[0] if found else None

    def scan(self, choose: bool = False) -> None:
        """With `choose`, the device with the most inputs becomes the rig's."""
        self._wants_device |= choose
        session = self._model.session

        def look(_: object) -> list[Device]:
            if not session.rig.is_virtual:
                session.close()  # Some drivers hide a device that is in use.
            return list_devices()

        self._model.work.run("Looking for devices", look, self._found, self._failed)

    def showEvent(self, event: QShowEvent) -> None:
        model = self._model
        if not (self._scanned or model.running or model.session.recorder):
            self.scan()

    def _found(self, devices: list[Device]) -> None:
        model, self.devices, self._scanned = self._model, devices, True
        if self._wants_device and (best := self._best(None)):
            self._take(best)
            self._editor.edit_nodes(wiring.suggested(best))
            self._editor.apply()
        elif self._wants_device:
            model.report(NO_DEVICE, "warning")
        elif not (model.rig.is_virtual or model.work.busy):
            model.connect_device()
        self._refresh()

    def _failed(self, problem: str) -> None:
        """The virtual rig needs no audio library, so that alone is no reason to complain."""
        self._scanned = True
        if self._wants_device or not self._model.rig.is_virtual:
            self._model.report(problem, "warning")

    def _forget_wish(self) -> None:
        self._wants_device = False

    def _best(self, api: str | None) -> Device | None:
        able = [one for one in self.devices if one.inputs and api in (None, one.host_api)]
        # Sound servers' own devices, such as ALSA's "default", claim any number of channels.
        return max(
            able,
            key=lambda one: (one.outputs > 0, one.inputs not in (32, 64, 128), one.inputs),
            default=None,
        )

    def _choose_api(self, api: str) -> None:
        if api == VIRTUAL:
            self._take(None)
        elif best := self._best(api):
            self._take(best)

    def _choose_device(self, name: str) -> None:
        for device in self.devices:
            if (device.name, device.host_api) == (name, self.host_api.value) and device.inputs:
                self._take(device)

    def _take(self, device: Device | None) -> None:
        self._wants_device = False
        output = None
        if device and not device.outputs:
            output = next((one.name for one in self._siblings(device) if one.outputs), None)
        self._editor.edit(
            "audio",
            device=device.name if device else VIRTUAL,
            host_api=device and device.host_api,
            output_device=output,
            sample_rate=None,
            buffer_size=None,
        )

    def _siblings(self, device: Device | None) -> list[Device]:
        return [one for one in self.devices if device and one.host_api == device.host_api]

    def _refresh(self) -> None:
        audio, device = self._editor.table("audio"), self.chosen
        virtual, siblings = audio["device"] == VIRTUAL, self._siblings(device)
        api = VIRTUAL if virtual else device.host_api if device else audio["host_api"] or "Any"
        apis = dict.fromkeys(one.host_api for one in self.devices if one.inputs)
        self.host_api.offer(
            [*((one, one) for one in apis), ("None: the virtual rig", VIRTUAL)], api
        )
        self.device.offer(
            [
                (f"{one.name}  ({one.inputs} in, {one.outputs} out)", one.name)
                for one in siblings
                if one.inputs
            ],
            device.name if device else audio["device"],
        )
        outputs = [
            (f"{one.name}  ({one.outputs} out)", one.name)
            for one in siblings
            if one.outputs and one is not device
        ]
        self.output.offer([("The same device", None), *outputs], audio["output_device"])
        rates = VIRTUAL_RATES if virtual else device.sample_rates if device else ()
        self.rate.offer(
            [AUTOMATIC, *((f"{rate} Hz", rate) for rate in rates)], audio["sample_rate"]
        )
        sizes = [(f"{size} samples", size) for size in (device.buffer_sizes if device else ())]
        unset = ("Set by the server", None) if device and not sizes else AUTOMATIC
        self.buffer.offer([unset, *sizes], audio["buffer_size"])
        self.exclusive.setChecked(audio["exclusive"])
        for field in (self.device, self.output, self.buffer):
            self._form.setRowVisible(field, not virtual)
        self._form.setRowVisible(self.exclusive, "WASAPI" in api)
        self.rescan.setEnabled(self._model.idle)
        self._summarise()

    def _summarise(self) -> None:
        if stream := self._model.stream:
            rates = f"Open at {stream.device_rate:g} Hz, with control at {stream.sample_rate:g} Hz."
            if stream.resampling_ms:
                rates += f" Converting adds {stream.resampling_ms:.2f} ms."
            say(
                self.summary,
                " ".join([rates, *stream.warnings]),
                "warning" if stream.warnings else "",
            )
        else:
            say(
                self.summary,
                "One moment…" if self._model.work.busy else "The device is not open.",
            )
