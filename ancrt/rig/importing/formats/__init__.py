"""A module per file format. Each lists what a file holds, and interprets nothing."""
