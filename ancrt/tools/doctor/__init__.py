"""Finding out what a computer and its sound card can do."""
