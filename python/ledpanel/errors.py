"""The errors that ledpanel raises. Each message names the cause and the remedy."""


class LedPanelError(Exception):
    """The root of every error raised by ledpanel."""

    exit_code = 2


class ConfigError(LedPanelError, ValueError):
    """The config, or a file that it names, is missing or wrong."""


class InputError(LedPanelError, ValueError):
    """A picture, text, array or argument cannot be used."""


class HardwareError(LedPanelError, OSError):
    """The panel, or the daemon that owns it, is missing, busy or has failed."""

    exit_code = 3


class PanelBusyError(HardwareError):
    """Another process is driving the panel."""
