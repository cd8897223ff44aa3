"""What a chart looks like to the colour-blind, and which entries of its legend look alike."""

from itertools import combinations

import numpy as np
from plotly.colors import hex_to_rgb, unlabel_rgb

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "tritanopia": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.303900],
    ],
}
# Ottosson's Oklab, in which lightness runs from 0 to 100 here and about 2 is just noticeable.
_CONES = [
    [0.4122214708, 0.5363325363, 0.0514459929],
    [0.2119034982, 0.6806995451, 0.1073969566],
    [0.0883024619, 0.2817188376, 0.6299787005],
]
_OPPONENTS = [
    [0.2104542553, 0.7936177850, -0.0040720468],
    [1.9779984951, -2.4285922050, 0.4505937099],
    [0.0259040371, 0.7827717662, -0.8086757660],
]
APART = 7.0  # just under the closest pair of Okabe and Ito's palette, which was made for this


def rgb(colour):
    if colour.startswith("#"):
        return np.array(hex_to_rgb(colour), float)
    return np.array((255,) * 3 if colour == "white" else unlabel_rgb(colour), float)


def linear(colour):
    shares = rgb(colour) / 255
    return np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)


def seen(colour, vision):
    return 100 * np.dot(_OPPONENTS, np.cbrt(_CONES @ (VISIONS[vision] @ linear(colour)).clip(0, 1)))


def least_distance(first, second):
    return min(np.linalg.norm(seen(first, each) - seen(second, each)) for each in VISIONS)


def _opacity(colour):
    return float(colour[:-1].split(",")[3]) if colour.startswith("rgba") else 1.0


def _alike(first, second):
    """Whether two colours look alike on either page. The fainter is mixed with the page."""
    faint, strong = sorted((first, second), key=_opacity)
    share = _opacity(faint) / (_opacity(strong) or 1)
    mixed = (share * rgb(faint) + (1 - share) * rgb(page) for page in ("#ffffff", "#10151c"))
    return any(least_distance("rgb({}, {}, {})".format(*each), strong) < APART for each in mixed)


def _look(trace):
    """A legend entry's form, and its colour if it has just one."""
    line, marker, mode = trace.get("line", {}), trace.get("marker", {}), trace.get("mode", "lines")
    if trace["type"] not in ("scatter", "scatter3d", "contour"):
        return (trace["type"], marker.get("pattern", {}).get("shape")), marker.get("color")
    dash = line.get("dash", "solid") if "lines" in mode else None
    symbol = str(marker.get("symbol", "circle")) if "markers" in mode else None
    colour = (
        line.get("color") if dash else marker.get("color") if symbol else trace.get("fillcolor")
    )
    thin = bool(dash) and line.get("width", 2) <= 1  # half as wide as the usual line, or less
    return (dash, thin, symbol, bool(trace.get("fill"))), colour


def confusions_in(figures):
    """The pairs of legend entries with one form, whose colours some eye cannot tell apart."""
    found = []
    for key, figure in figures.items():
        listed = (t for t in figure["data"] if t.get("name") and t.get("showlegend") is not False)
        looks = {trace["name"]: _look(trace) for trace in listed}
        plain = [(name, *look) for name, look in looks.items() if isinstance(look[1], str)]
        for (name, form, colour), (other, its_form, its_colour) in combinations(plain, 2):
            if form == its_form and _alike(colour, its_colour):
                found.append(f"{key}: {name} ({colour}) and {other} ({its_colour})")
    return found
