"""What a rig plays through: a sound card, or a generated room."""
