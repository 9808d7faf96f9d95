"""The virtual rig: a generated room and its noises."""
