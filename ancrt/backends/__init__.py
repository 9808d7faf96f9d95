"""What calls the engine: a sound card or the virtual rig, in a process of its own."""
