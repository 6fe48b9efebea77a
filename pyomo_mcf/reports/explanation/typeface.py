"""The fonts of a picture: matplotlib's own, and then any others that its names need."""

from __future__ import annotations

import warnings
from contextlib import suppress

import numpy as np
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

from pyomo_mcf.wording import clipped

FONT_SIZE = 8.5
_UNKNOWN = "\N{WHITE SQUARE}"


class Typeface:
    def __init__(self, text: str) -> None:
        """Warns if no font has some character of the text."""
        self.families = list(FontProperties().get_family())
        missing = {c for c in set(text) if c.isprintable()}
        missing -= _held(font_manager.findfont(FontProperties()), missing)
        for family, file in _installed() if missing else ():
            if held := _held(file, missing):
                self.families.append(family)
                if not (missing := missing - held):
                    break
        self._blanks = dict.fromkeys(map(ord, missing), _UNKNOWN)
        if missing:
            warnings.warn(
                f"No installed font has the characters {clipped(''.join(sorted(missing)))}, so the "
                "picture shows boxes for them. Install one that does, such as a Noto font.",
                stacklevel=4,
            )

    def shown(self, text: str) -> str:
        return text.translate(self._blanks)

    def extent(self, text: str) -> np.ndarray:
        """Its width and height in inches."""
        font, lines = (
            FontProperties(family=self.families, size=FONT_SIZE),
            self.shown(text).split("\n"),
        )
        width = max(text_to_path.get_text_width_height_descent(s, font, False)[0] for s in lines)
        return np.array([width, 1.2 * FONT_SIZE * len(lines)]) / 72


def _installed() -> list[tuple[str, str]]:
    """Each family with its plain face, those without serifs first."""
    known = {font.fname for font in fontManager.ttflist}
    for file in set(font_manager.findSystemFonts()) - known:  # matplotlib's list may be old.
        with suppress(Exception):  # It raises many kinds for a font that it cannot use.
            fontManager.addfont(file)
    # The "last resort" font claims every character, and has only boxes.
    plain = {
        font.name: font.fname
        for font in fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400) and "Last Resort" not in font.name
    }
    return sorted(plain.items(), key=lambda font: ("Sans" not in font[0], font))


def _held(file: str, characters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(file)
    except (OSError, RuntimeError):
        return set()
    return {c for c in characters if font.get_char_index(ord(c))}
