"""Install ancrt and run its demo on the virtual rig: in a window, else in the terminal.

    python3 scripts/start.py [ARGUMENTS]    Linux and macOS
    py scripts/start.py [ARGUMENTS]         Windows

The arguments go to `ancrt-gui --demo` or `ancrt demo`.
"""

import os
import sys

import environment
from system_packages import PORTAUDIO, QT, QT_ON_X11, missing, provide


def main() -> None:
    environment.install()
    if sys.platform == "linux":
        wayland = bool(os.environ.get("WAYLAND_DISPLAY"))
        display = wayland or bool(os.environ.get("DISPLAY"))
    else:
        wayland, display = False, "SSH_CONNECTION" not in os.environ
    window_needs = QT if wayland else {**QT, **QT_ON_X11}
    provide({**PORTAUDIO, **window_needs} if display else PORTAUDIO)
    if display and not missing(window_needs):
        environment.hand_over("ancrt-gui", ["--demo", *sys.argv[1:]])
    environment.hand_over("ancrt", ["demo", *sys.argv[1:]])


if __name__ == "__main__":
    main()
