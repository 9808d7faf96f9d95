"""Procedures on top of a session: assessing a result, and checking a card."""
