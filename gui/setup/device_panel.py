"""Host API, device, rate and buffer size, from what the system offers."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox

from ancrt import limits
from ancrt.devices.backends import unlisted
from ancrt.devices.backends.host_apis import slowness
from ancrt.devices.backends.info import Device
from ancrt.devices.backends.listening import live_inputs
from ancrt.devices.backends.names import named
from ancrt.devices.backends.process import list_devices
from ancrt.devices.backends.suggesting import Card as Interface
from ancrt.devices.backends.suggesting import own_output, suggest
from ancrt.rig.rig import VIRTUAL, Audio
from gui.model.session_model import SessionModel
from gui.setup.editor import Editor
from gui.widgets.basics import Card, button, explain, form, holder, label, row, say
from gui.widgets.fields import Choice
from gui.wording import in_window_words

VIRTUAL_RATES = (16000, 44100, 48000, 96000)
AUTOMATIC = ("Automatic", None)
NO_DEVICE = (
    "No audio interface with inputs and outputs of its own was found, so this is the virtual rig."
)
PLUG_ONE_IN = "Plug one in and press Rescan, or choose a host API and a device yourself."


class DevicePanel(Card):
    suggested = Signal()
    """The interface that suits best has been taken for a new rig, which has yet to be wired."""

    def __init__(self, model: SessionModel, editor: Editor, check: Callable[[], object]) -> None:
        super().__init__("Sound device")
        self._model, self._editor = model, editor
        self.devices: list[Device] = []
        self._live_inputs: dict[Device, tuple[int, ...]] = {}
        """The inputs that carried a signal of their own, for the devices that were listened to."""
        self._scanned = self._wants_device = False
        self._browsed_api: str | None = None
        """A host API that the user has chosen, on which they have yet to choose a device."""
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
        self.check = button("Check…", check, tip="Find the smallest buffer without dropouts.")
        self._buffer_row = holder(row(self.buffer, self.check, grow=self.buffer, spacing=6))
        self.buffer.setAccessibleName("Buffer")
        self.summary = label(role="caption", wrap=True)
        self._form = form(
            {
                "Host API": self.host_api,
                "Device": self.device,
                "Output": self.output,
                "Rate": self.rate,
                "Buffer": self._buffer_row,
            }
        )
        self._form.addRow("", self.exclusive)
        self.fill(self._form, self.summary, beside_title=[self.rescan])
        editor.changed.connect(self._refresh)
        model.changed.connect(self._refresh)
        model.loaded.connect(self._forget_pending_choice)
        self._refresh()

    @property
    def chosen(self) -> Device | None:
        """The rig's input device, of which a rig file may give only a part of the name."""
        audio, stream = self._editor.table("audio"), self._model.stream
        if audio["device"] == VIRTUAL:
            return None
        api = (audio["host_api"] or "").casefold()
        able = [one for one in self.devices if one.inputs and api in one.host_api.casefold()]
        return min(
            named(audio["device"], able),
            key=lambda one: (not stream or one.host_api != stream.host_api, slowness(one.host_api)),
            default=None,
        )

    @property
    def usable_inputs(self) -> tuple[int, ...]:
        """The chosen device's inputs, without those that were found to be loopback or digital."""
        device = self.chosen
        if device is None:
            return ()
        return self._live_inputs.get(device) or tuple(range(1, device.inputs + 1))

    @property
    def channels(self) -> tuple[tuple[int, ...], int]:
        """The usable inputs and the number of outputs. With no device, there are any number."""
        device, name = self.chosen, self._editor.table("audio")["output_device"]
        if device is None:
            return tuple(range(1, limits.MAX_CHANNELS + 1)), limits.MAX_CHANNELS
        siblings = [one for one in self.devices if one.outputs and one.host_api == device.host_api]
        playing = named(name, siblings) if name else [device]
        outputs = max((one.outputs for one in playing), default=0)
        return self.usable_inputs[: limits.MAX_CHANNELS], outputs or limits.MAX_CHANNELS

    def scan(self, choose: bool = False) -> None:
        """List the devices. With `choose`, the audio interface that suits best is taken."""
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
        if self._wants_device and (card := suggest(devices)):
            self._listen_to(card)
        elif self._wants_device:
            remedies = unlisted.reasons(devices) or [PLUG_ONE_IN]
            model.report(" ".join([NO_DEVICE, *remedies]), "warning")
        elif not (model.rig.is_virtual or model.work.busy):
            model.connect_device()
        self._editor.changed.emit()  # The rig's device may have become known.

    def _listen_to(self, card: Interface) -> None:
        """Find the inputs that can take a microphone, so that the rig is wired to those."""
        audio = Audio(
            device=card.input.name, output_device=card.output.name, host_api=card.input.host_api
        )

        def listen(_: object) -> tuple[int, ...] | None:
            # Of two scans in a row, the first may have wired the rig already.
            return live_inputs(audio) if self._wants_device else None

        def wire(live: tuple[int, ...] | None) -> None:
            if not self._wants_device:  # Something else was chosen or loaded meanwhile.
                return
            self._live_inputs[card.input] = live or ()
            self._take(card.input)
            self.suggested.emit()

        self._model.work.run("Listening to the inputs", listen, wire)

    def _failed(self, problem: str) -> None:
        """The virtual rig needs no audio library, so that alone is no reason to complain."""
        self._scanned = True
        if self._wants_device or not self._model.rig.is_virtual:
            self._model.report(problem, "warning")

    def _forget_pending_choice(self) -> None:
        self._wants_device, self._browsed_api = False, None

    def _choose_api(self, api: str) -> None:
        if api == VIRTUAL:
            self._take(None)
        elif card := suggest(self.devices, api):
            self._take(card.input)
        else:
            self._browsed_api = api
            self._refresh()

    def _choose_device(self, name: str | None) -> None:
        for device in self.devices:
            if (device.name, device.host_api) == (name, self.host_api.value) and device.inputs:
                self._take(device)

    def _take(self, device: Device | None) -> None:
        self._forget_pending_choice()
        output = own_output(device, self.devices) if device else None
        self._editor.edit(
            "audio",
            device=device.name if device else VIRTUAL,
            host_api=device and device.host_api,
            output_device=output.name if output and output is not device else None,
            sample_rate=None,
            buffer_size=None,
        )

    def _refresh(self) -> None:
        audio, browsing = self._editor.table("audio"), self._browsed_api is not None
        device = None if browsing else self.chosen
        virtual = audio["device"] == VIRTUAL and not browsing
        api = self._browsed_api or (device.host_api if device else audio["host_api"] or "Any")
        api = VIRTUAL if virtual else api
        siblings = [one for one in self.devices if one.host_api == api]
        apis = sorted(
            dict.fromkeys(one.host_api for one in self.devices if one.inputs), key=slowness
        )
        self.host_api.offer(
            [*((one, one) for one in apis), ("None: the virtual rig", VIRTUAL)], api
        )
        inputs: list[tuple[str, str | None]] = [
            (f"{one.name}  ({one.inputs} in, {one.outputs} out)", one.name)
            for one in siblings
            if one.inputs
        ]
        if browsing:
            self.device.offer([("Choose the inputs…", None), *inputs], None)
        else:
            self.device.offer(inputs, device.name if device else audio["device"])
        outputs = [
            (f"{one.name}  ({one.outputs} out)", one.name)
            for one in siblings
            if one.outputs and one is not device
        ]
        same = "Choose the outputs…" if device and not device.outputs else "The same device"
        self.output.offer([(same, None), *outputs], audio["output_device"])
        rates = VIRTUAL_RATES if virtual else device.sample_rates if device else ()
        self.rate.offer(
            [AUTOMATIC, *((f"{rate} Hz", rate) for rate in rates)], audio["sample_rate"]
        )
        sizes = [(f"{size} samples", size) for size in (device.buffer_sizes if device else ())]
        unset = ("Set by the server", None) if device and not sizes else AUTOMATIC
        self.buffer.offer([unset, *sizes], audio["buffer_size"])
        self.exclusive.setChecked(audio["exclusive"])
        self._form.setRowVisible(self.device, not virtual)
        self._form.setRowVisible(self.rate, not browsing)
        for field in (self.output, self._buffer_row):
            self._form.setRowVisible(field, not (virtual or browsing))
        self._form.setRowVisible(self.exclusive, "WASAPI" in api and not browsing)
        for one in (self.rescan, self.check):
            one.setEnabled(self._model.idle)
        self._summarise()

    def _summarise(self) -> None:
        if stream := self._model.stream:
            rates = f"Open at {stream.device_rate:g} Hz, with control at {stream.sample_rate:g} Hz."
            if stream.resampling_ms:
                rates += f" Converting adds {stream.resampling_ms:.2f} ms."
            say(
                self.summary,
                in_window_words(" ".join([rates, *stream.warnings])),
                "warning" if stream.warnings else "",
            )
        else:
            say(
                self.summary,
                "One moment…" if self._model.work.busy else "The device is not open.",
            )
