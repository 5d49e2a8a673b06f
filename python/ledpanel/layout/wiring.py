"""How one tile is wired: the default order, and the panels that can be bought."""

from collections.abc import Callable
from dataclasses import dataclass

from ledpanel.layout.model import MONO, Layout, Led, color_names, whole_chips

# The GPIOs suggested for the row address, A first. They have no other common use.
ROW_PINS = (22, 23, 24, 27, 26)


def default_tile(width: int, height: int, colors: str, scan_rows: int, chip_outputs: int) -> Layout:
    """Pixels in reading order from output 0, with the lines dealt out to the row addresses."""
    order = color_names(colors)
    lines = -(-height // scan_rows)
    leds = (
        Led(x, y, color, y % scan_rows, (y // scan_rows * width + x) * len(order) + place)
        for y in range(height)
        for x in range(width)
        for place, color in enumerate(order)
    )
    outputs = whole_chips(lines * width * len(order), chip_outputs)
    return Layout.of_tile((width, height), colors, scan_rows, outputs, leds)


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A mono panel whose row address is y modulo its scan rows."""

    chip: str
    width: int
    height: int
    # Where pixel (x, y) comes in the sending order, which is how such wirings are published.
    position: Callable[[int, int], int]
    row_pins: tuple[int, ...] = ()
    data_active_low: bool = False
    oe_active_high: bool = False
    # The corner of a wall of these panels at which the chain enters.
    start: str = "top-left"

    def tile(self, chip_outputs: int) -> Layout:
        scan_rows = 1 << len(self.row_pins)
        bits = self.width * self.height // scan_rows
        leds = (
            Led(x, y, MONO, y % scan_rows, bits - 1 - self.position(x, y))
            for y in range(self.height)
            for x in range(self.width)
        )
        outputs = whole_chips(bits, chip_outputs)
        return Layout.of_tile((self.width, self.height), MONO, scan_rows, outputs, leds)


def _obegransad(x: int, y: int) -> int:
    # A chip serves 8x2 pixels, and the chips snake down the panel.
    pair, column = y // 2, x % 8
    second_chip = (x < 8) == (pair % 2 == 0)
    return 16 * (2 * pair + second_chip) + (8 + column if y % 2 else 7 - column)


PRESETS = {
    "p10": Preset(
        chip="74HC595",
        width=32,
        height=16,
        position=lambda x, y: 32 * (x // 8) + 8 * (3 - y // 4) + x % 8,
        row_pins=ROW_PINS[:2],
        data_active_low=True,
        oe_active_high=True,
        start="bottom-right",
    ),
    "hub08": Preset(
        chip="74HC595",
        width=64,
        height=16,
        position=lambda x, y: x,
        row_pins=ROW_PINS[:4],
        data_active_low=True,
        start="bottom-right",
    ),
    "ikea-obegransad": Preset(chip="SCT2024", width=16, height=16, position=_obegransad),
    "ikea-frekvens": Preset(
        chip="SCT2024", width=16, height=16, position=lambda x, y: 128 * (x // 8) + 8 * y + x % 8
    ),
}
