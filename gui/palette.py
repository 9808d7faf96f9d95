"""Colours for more nodes than a ready-made set has."""

from colorsys import hls_to_rgb
from functools import cache

import numpy as np

from ancrt.limits import MAX_NODES

LEAST_CONTRAST = 3.0
"""Against the background, as WCAG asks of graphics."""
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])


@cache
def extended(first: tuple[str, ...], background: str) -> tuple[str, ...]:
    """Return a colour for every node: the `first`, then each as unlike those before as can be."""
    grid = [
        hls_to_rgb(hue / 36, lightness / 10, saturation)
        for hue in range(36)
        for lightness in range(2, 9)
        for saturation in (0.35, 0.8)
    ]
    levels = (np.array(grid) ** 2.2) @ _LUMINANCE + 0.05
    ratios = levels / ((_rgb(background) ** 2.2) @ _LUMINANCE + 0.05)
    candidates = np.array(grid)[np.maximum(ratios, 1 / ratios) >= LEAST_CONTRAST]
    nearest = np.min([_distance(candidates, _rgb(name)) for name in first], axis=0)
    names = list(first)
    while len(names) < MAX_NODES:
        chosen = candidates[nearest.argmax()]
        nearest = np.minimum(nearest, _distance(candidates, chosen))
        names.append("#" + bytes(round(255 * part) for part in chosen).hex())
    return tuple(names)


def _rgb(name: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(name[1:]))) / 255


def _distance(colours: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Squared, and weighted roughly as the eye weighs red, green and blue."""
    return np.square(colours - other) @ np.array([3.0, 4.0, 2.0])
