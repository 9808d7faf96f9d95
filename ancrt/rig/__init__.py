"""What describes a rig: its settings, its own files, and the files of other programs."""
