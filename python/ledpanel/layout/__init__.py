"""Which output of the chain lights which pixel."""

from ledpanel.layout.model import Layout, Led

__all__ = ["Layout", "Led"]
