"""Building blocks that know nothing of rigs."""
