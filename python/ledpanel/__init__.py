"""Drive LED shift-register panels from a Raspberry Pi. The names in `__all__` are the public API."""

from ledpanel.errors import ConfigError, HardwareError, InputError, LedPanelError, PanelBusyError

__all__ = ["ConfigError", "HardwareError", "InputError", "LedPanelError", "PanelBusyError"]
