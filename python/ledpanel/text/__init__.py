"""Fonts, messages and clocks."""

from ledpanel.text.font import MAX_CHARACTERS, Font
from ledpanel.text.frames import clock_frames, text_frames
from ledpanel.text.loading import MAX_FONT_BYTES, load_font, read_font

__all__ = [
    "MAX_CHARACTERS",
    "MAX_FONT_BYTES",
    "Font",
    "clock_frames",
    "load_font",
    "read_font",
    "text_frames",
]
