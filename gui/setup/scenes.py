"""The virtual rig's rooms and their scenes, as the window names them."""

from typing import Any

from ancrt.rig.rig import Virtual

ROOMS = [("An open window", "window"), ("A seat in a room", "seat")]
SCENES: dict[str, list[tuple[str, str | None]]] = {
    "window": [
        ("At the references", None),
        ("One place", "steady"),
        ("Three in turn", "places"),
        ("Two at once", "two"),
        ("Roaming", "roaming"),
        ("Passing traffic", "traffic"),
    ],
    "seat": [
        ("Hum through the wall", "hum"),
        ("A fan", "fan"),
        ("Hum, and a fan at times", "both"),
        ("Hum, and somebody talks", "talk"),
        ("Hum, and a snorer", "snore"),
        ("Hum, and a radio", "radio"),
    ],
}
SCENE_TIP = (
    "Where the noise comes from. Sources that move or sound together need a reference for each "
    "node, and a center point that follows them. Traffic and voices are too fast to cancel well."
)


def scene_of(room: str, scene: str | None) -> str | None:
    """Return the scene that plays. A seat that names none has the hum."""
    return scene or SCENES[room][0][1]


def room_keys(room: str, virtual: dict[str, Any]) -> dict[str, Any]:
    """Return the keys of `[virtual]` that move a rig into `room`, which has its own paths."""
    if room == virtual["room"]:
        return {}
    cleared = path_keys("primary", None) | path_keys("secondary", None)
    return {"room": room, "scene": scene_of(room, None), **cleared}


def path_keys(kind: str, path: str | None) -> dict[str, str | None]:
    """Return the keys for another file of paths. Those that described the old file are cleared."""
    return dict.fromkeys(key for key in Virtual.model_fields if key.startswith(kind)) | {kind: path}
