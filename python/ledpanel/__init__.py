"""Drive LED shift-register panels from a Raspberry Pi. `__all__` is the public API."""

import importlib
from typing import TYPE_CHECKING, Any

from ledpanel.errors import ConfigError, HardwareError, InputError, LedPanelError, PanelBusyError

if TYPE_CHECKING:
    from ledpanel._native import Planes, __version__
    from ledpanel.cli.program import from_command_line
    from ledpanel.client import connect
    from ledpanel.detection import Fault, Report
    from ledpanel.panel import Panel
    from ledpanel.pictures import Frame, load_frames
    from ledpanel.surface import Surface
    from ledpanel.text import Font, clock_frames, load_font, text_frames

__all__ = [
    "ConfigError",
    "Fault",
    "Font",
    "Frame",
    "HardwareError",
    "InputError",
    "LedPanelError",
    "Panel",
    "PanelBusyError",
    "Planes",
    "Report",
    "Surface",
    "__version__",
    "clock_frames",
    "connect",
    "from_command_line",
    "load_font",
    "load_frames",
    "text_frames",
]

# Loaded on first use, so that a command such as `ledpanel status` starts quickly on a Pi Zero.
_MODULES = {
    "_native": ("Planes", "__version__"),
    "cli.program": ("from_command_line",),
    "client": ("connect",),
    "detection": ("Fault", "Report"),
    "panel": ("Panel",),
    "pictures": ("Frame", "load_frames"),
    "surface": ("Surface",),
    "text": ("Font", "clock_frames", "load_font", "text_frames"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"ledpanel.{module}"), name)
        raise AttributeError(f"module 'ledpanel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
