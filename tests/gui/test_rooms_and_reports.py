import numpy as np

from ancrt.devices.virtual.room import window_room
from gui.dashboard.noise_panel import NoisePanel
from gui.setup.room_panel import RoomPanel
from tests.gui.driving import choose, settle


def test_the_scene_is_chosen_while_control_runs(running):
    choose(running.findChild(NoisePanel).scene, "Two at once")
    settle(running)
    assert running.model.rig.virtual.scene == "two"
    assert running.findChild(RoomPanel).scene.value == "two"
    assert running.model.running


def test_further_microphones_of_imported_paths_become_monitors(window, small_rig, user, tmp_path):
    np.save(tmp_path / "paths.npy", window_room(3, monitors=2).secondary)
    window.document.begin(small_rig, connect=False)
    user.will(tmp_path / "paths.npy")
    choose(window.findChild(RoomPanel).paths["secondary"], "From a file")
    settle(window)
    assert (len(window.model.rig.nodes), len(window.model.rig.monitors)) == (3, 2)
    assert window.model.connected
