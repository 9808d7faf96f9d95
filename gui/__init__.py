"""The ancrt-gui window. Internal to ancrt."""
