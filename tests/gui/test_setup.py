from itertools import product

import pytest

from ancrt.devices.backends.info import Device
from ancrt.errors import RigError
from ancrt.rig.files.calibration_file import export_calibration
from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from gui.setup import device_panel, wiring
from gui.setup.plan import Wishes, plan_for
from tests.backends.computers import BEHRINGER, LAPTOP, WASAPI, on_windows
from tests.gui.driving import choose, click, engine, enter, message, settle, until

CARD = Device("<b>Card</b> & co", "ALSA", 8, 8, (44100, 48000), (32, 64))
MICROPHONE = Device("Microphone", "ALSA", 1, 0, (48000,), (32, 64))


@pytest.fixture(autouse=True)
def devices(monkeypatch):
    found = []
    monkeypatch.setattr(device_panel, "list_devices", lambda: list(found))
    monkeypatch.setattr(device_panel, "live_inputs", lambda _: None)
    monkeypatch.setattr(device_panel.unlisted, "reasons", lambda _: [])
    return found


@pytest.fixture
def page(window, small_rig):
    window.document.begin(small_rig, connect=False)
    settle(window)
    return window.setup


def test_routing_reaches_the_engine_and_a_clash_does_not(window, page):
    enter(page.count, "3")
    enter(page.routing.channels[0]["speaker"], "2")
    assert "both have speaker = 2" in page.remark.text()
    assert not page.next.isEnabled()
    page.editor.apply()
    assert len(window.model.rig.nodes) == 2

    enter(page.routing.channels[1]["speaker"], "1")
    until(lambda: window.model.connected)
    settle(window)
    assert page.next.isEnabled()
    assert engine(window).nodes["speaker"].tolist() == [1, 0, 2]
    until(lambda: page.routing.meters[2][1].level_db > -40)

    session = window.model.session
    enter(page.routing.names[2], "Left")
    click(page.routing.tests[2])
    settle(window)
    assert window.model.session is session
    assert session.rig.nodes[2].name == "Left"
    assert (session.meters.peaks[-3:] > 0).tolist() == [False, False, True]


def test_monitors_and_the_band_are_edited_and_new_nodes_leave_their_inputs_alone(page):
    table, editor = page.monitors, page.editor
    for _ in range(2):
        click(table.add)
    enter(table.lines[1].name, "Sofa")
    enter(table.lines[1].weight, "1")
    enter(page.count, "3")
    assert [node["error"] for node in editor.nodes] == [3, 4, 7]
    click(table.lines[0].remove)
    assert editor.monitors == [{"input": 6, "name": "Sofa", "weight": 1.0}]
    assert table.lines[0].name.text() == "Sofa"

    enter(page.settings.band["low_hz"], "500")
    enter(page.settings.band["high_hz"], "400")
    assert "a Band from 500 Hz leaves no band" in page.remark.text()
    enter(page.settings.band["high_hz"], "0")
    assert page.next.isEnabled()
    assert [editor.table("control")[key] for key in ("low_hz", "high_hz")] == [500, None]


def test_the_virtual_room_takes_sources_references_and_paths(
    window, page, user, tmp_path, small_calibration
):
    export_calibration(small_calibration, tmp_path / "secondary.mat")
    enter(page.count, "4")
    click(page.separate)
    enter(page.room.sources, "2")
    user.will(tmp_path / "secondary.mat")
    choose(page.room.paths["secondary"], "From a file")
    settle(window)
    assert "2 × 2" in message(window)
    virtual = window.model.rig.virtual
    assert (virtual.sources, virtual.secondary) == (2, str(tmp_path / "secondary.mat"))
    assert window.model.session.link.layout.node_references == (0, 1)


def test_a_wired_rig_begins_on_the_largest_device_and_offers_what_it_accepts(window, devices):
    devices += [MICROPHONE, CARD]
    click(window.welcome.wired)
    settle(window)
    panel, rig = window.setup.device, window.model.rig
    assert (rig.audio.device, rig.audio.host_api) == (CARD.name, "ALSA")
    assert [node.error for node in rig.nodes] == [2, 3, 4, 5, 6, 7]
    assert (rig.control.center, rig.control.references) == ("following", "all")
    assert [panel.rate.itemText(i) for i in range(panel.rate.count())] == [
        "Automatic",
        "44100 Hz",
        "48000 Hz",
    ]
    assert message(window)  # It is not really there, so it cannot be opened.
    assert window.banner.remedy.text() == "Reconnect"

    choose(panel.device, "Microphone")
    choose(panel.buffer, "64")
    audio = window.setup.editor.table("audio")
    assert (audio["output_device"], audio["buffer_size"]) == (None, 64)
    assert panel.output.currentText() == "Choose the outputs…"


def test_an_interface_in_use_is_named_and_once_free_is_wired_on_its_live_inputs(
    window, devices, monkeypatch
):
    monkeypatch.setattr(device_panel.unlisted, "reasons", lambda _: ["'Card' is in use."])
    monkeypatch.setattr(device_panel, "live_inputs", lambda _: (1, 2, 5))
    monkeypatch.setattr(window.model, "connect_device", lambda: None)
    click(window.welcome.wired)
    settle(window)
    assert message(window).endswith("virtual rig. 'Card' is in use.")

    devices.append(CARD)
    click(window.setup.device.rescan)
    settle(window)
    assert [node.error for node in window.model.rig.nodes] == [1, 2]
    click(window.setup.questions.answers["reference"][True])
    click(window.setup.questions.use)
    assert [(node.reference, node.error) for node in window.model.rig.nodes] == [(1, 2), (1, 5)]
    click(window.setup.shared)
    assert [node["error"] for node in window.setup.editor.nodes] == [2, 5]


def test_on_windows_an_interface_is_taken_with_its_own_outputs(window, devices):
    devices += on_windows(*LAPTOP, *BEHRINGER)
    click(window.welcome.wired)
    settle(window)
    audio = window.model.rig.audio
    assert (audio.device, audio.output_device) == (BEHRINGER[1][0], BEHRINGER[3][0])
    assert (audio.host_api, len(window.model.rig.nodes)) == (WASAPI, 6)


def test_the_computers_own_speakers_are_taken_only_if_the_user_chooses_them(window, devices):
    devices += on_windows(*LAPTOP)
    click(window.welcome.wired)
    settle(window)
    panel, editor = window.setup.device, window.setup.editor
    choose(panel.host_api, WASAPI)
    assert editor.table("audio")["device"] == "virtual"
    choose(panel.device, "Microphone Array")
    assert editor.table("audio")["output_device"] == LAPTOP[1][0]


def test_rescan_finds_a_device_that_was_plugged_in_late(window, devices):
    click(window.welcome.wired)
    settle(window)
    assert "Rescan" in message(window)
    devices.append(CARD)
    click(window.setup.device.rescan)
    settle(window)
    assert window.model.rig.audio.device == CARD.name


def test_a_missing_audio_library_is_explained(window, monkeypatch):
    def refuse():
        raise RigError("Install PortAudio.")

    monkeypatch.setattr(device_panel, "list_devices", refuse)
    click(window.welcome.wired)
    settle(window)
    assert message(window) == "Install PortAudio."


@pytest.mark.parametrize(("kind", "count"), [("none", 0), ("shared", 1), ("separate", 64)])
def test_added_nodes_never_clash(kind, count):
    nodes = wiring.resized(wiring.numbered([{}, {}], kind), 64)
    references = {node["reference"] for node in nodes} - {None}
    errors = {node["error"] for node in nodes}
    assert len(errors) == len({node["speaker"] for node in nodes}) == 64
    assert len(references) == count
    assert not references & errors


def channels(nodes):
    return [(node["reference"], node["error"], node["speaker"]) for node in nodes]


def test_every_answer_gives_a_valid_rig_that_fits_the_card_and_names_what_it_left_out():
    cards = [(1,), (1, 2), (1, 2, 5), (1, 2, 3, 4), (1, 2, 5, 6, 7, 8, 9, 10)]
    answers = product(("seat", "window"), (1, 2, 3), (False, True), (0, 1, 2))
    for wishes, inputs in product([Wishes(*one) for one in answers], cards):
        plan = plan_for(wishes, inputs, 2)
        rig = revise(Rig.default(), nodes=plan.nodes, monitors=plan.monitors)
        spare = {one.input for one in rig.monitors}
        assert {*rig.references, *spare, *(node.error for node in rig.nodes)} <= {*inputs}
        assert len(rig.nodes) == min(wishes.speakers, len(inputs), 2)
        assert rig.weights == ((0,) * len(rig.nodes) + (1, 1) if spare else (1,) * len(rig.nodes))
        wanted = wishes.spare_microphones if wishes.purpose == "seat" else 0
        got = len(rig.nodes), bool(rig.reference_microphones), len(spare)
        assert bool(plan.compromises) == (got != (wishes.speakers, wishes.reference, wanted))
        has_room = wishes.speakers <= 2 and wishes.speakers + wishes.reference + wanted <= len(
            inputs
        )
        assert has_room != bool(plan.compromises)


def test_a_single_input_gets_a_rig_with_no_reference_and_is_told_why(window, devices, monkeypatch):
    monkeypatch.setattr(window.model, "connect_device", lambda: None)
    devices.append(Device("Dongle", "ALSA", 1, 2, (48000,), (64,)))
    click(window.welcome.wired)
    settle(window)
    page, questions = window.setup, window.setup.questions
    click(questions.answers["reference"][True])
    assert "No input is left for a reference" in questions.compromises.text()
    assert "steady tones" in questions.promise.text()
    click(questions.use)
    assert window.model.rig.audio.device == "Dongle"
    assert channels(page.editor.nodes) == [(None, 1, 1)]
    assert page.routing.channels[0]["reference"].text() == "None"

    click(page.shared)
    assert "input 2, and the device has only 1" in page.remark.text()


def test_the_answers_make_a_seat_whose_ears_share_one_microphone(window, monkeypatch):
    monkeypatch.setattr(window.model, "connect_device", lambda: None)
    click(window.welcome.wired)
    settle(window)
    page, questions = window.setup, window.setup.questions
    click(questions.answers["spare_microphones"][1])
    assert questions.connections.text_at(2, 0) == "Input 3"
    click(questions.use)
    rig = window.model.rig
    assert (rig.virtual.room, rig.weights, rig.reference_microphones) == ("seat", (0, 0, 1, 1), ())
    assert [(one.input, one.virtual) for one in rig.monitors] == [(3, True), (3, True)]

    click(page.shared)
    assert [one["input"] for one in page.editor.monitors] == [2, 2]
    for _ in range(2):
        click(page.monitors.lines[0].remove)
    assert [node["weight"] for node in page.editor.nodes] == [1, 1]
    assert page.next.isEnabled()


def test_a_mixed_rig_at_the_seat_is_made_in_the_tables(window, page, monkeypatch):
    monkeypatch.setattr(window.model, "connect_device", lambda: None)
    enter(page.routing.channels[1]["reference"], "0")
    enter(page.routing.weights[1], "0")
    click(page.monitors.add)
    until(page.monitors.lines[0].virtual.isVisible)
    click(page.monitors.lines[0].virtual)
    choose(page.settings.choices["taps"], "Chosen")
    click(page.settings.probing)
    choose(page.room.room, "A seat")
    choose(page.room.scene, "A fan")
    enter(page.room.round_trip, "8")
    enter(page.room.distortion, "3")
    page.editor.apply()
    rig = window.model.rig
    assert [node.reference for node in rig.nodes] == [1, None]
    assert (rig.weights, rig.virtual_monitors) == ((1, 0, 1), (0,))
    assert (rig.control.taps, rig.control.probing) == ("auto", False)
    assert (rig.virtual.scene, rig.virtual.latency, rig.virtual.distortion) == ("fan", 32, 0.03)

    choose(page.room.room, "An open window")
    assert page.next.isEnabled()


def test_peers_make_a_rig_start_from_zero(window, page, monkeypatch):
    monkeypatch.setattr(window.model, "connect_device", lambda: None)
    enter(page.settings.peers, "5")
    page.editor.apply()
    assert (window.model.rig.control.peers, window.model.rig.control.center) == (5, "zero")
    choose(page.settings.choices["center"], "Follows")
    assert "fight those of its peers" in page.editor.problem
