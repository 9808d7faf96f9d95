"""The ancrt command."""
