"""The table from chain outputs to pixels, which every kind of wiring compiles to."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from ledpanel.errors import ConfigError

MAX_ENTRIES = 262_144
NO_LED = -1
MONO = "mono"
CHANNELS = {MONO: 0, "R": 0, "G": 1, "B": 2}
COLOR_WORDS = {"R": "red", "G": "green", "B": "blue"}

# Left, top, right, bottom; the last two are exclusive.
Box = tuple[int, int, int, int]


class Led(NamedTuple):
    x: int
    y: int
    color: str
    row: int
    output: int


@dataclass(frozen=True)
class Layout:
    """`table[row * outputs + output]` is `(y * width + x) * 3 + channel`, or NO_LED."""

    width: int
    height: int
    colors: str
    scan_rows: int
    outputs: int
    table: "array[int]" = field(repr=False, hash=False)
    # Where each tile is in the picture, starting with the one nearest the Pi.
    tiles: tuple[Box, ...] = field(repr=False)

    @classmethod
    def of_tile(
        cls, size: tuple[int, int], colors: str, scan_rows: int, outputs: int, leds: Iterable[Led]
    ) -> Self:
        width, height = size
        check_size(width, height, scan_rows * outputs)
        table = array("i", [NO_LED]) * (scan_rows * outputs)
        for x, y, color, row, output in leds:
            table[row * outputs + output] = (y * width + x) * 3 + CHANNELS[color]
        return cls(width, height, colors, scan_rows, outputs, table, ((0, 0, width, height),))

    @property
    def color_names(self) -> list[str]:
        return color_names(self.colors)

    @property
    def led_count(self) -> int:
        return len(self.table) - self.table.count(NO_LED)

    def led_at(self, row: int, output: int) -> Led | None:
        if not (0 <= row < self.scan_rows and 0 <= output < self.outputs):
            return None
        index = row * self.outputs + output
        return None if self.table[index] == NO_LED else self._led(index)

    def leds(self) -> Iterator[Led]:
        """Every LED, by row address and then by output."""
        return (self._led(index) for index, entry in enumerate(self.table) if entry != NO_LED)

    def find(self, x: int, y: int, color: str | None = None) -> list[Led]:
        """The LEDs of a pixel, or of one colour of it."""
        if not (0 <= x < self.width and 0 <= y < self.height):
            return []
        first = (y * self.width + x) * 3
        leds = (self._led(i) for i, entry in enumerate(self.table) if 0 <= entry - first < 3)
        return [led for led in leds if color in (None, led.color)]

    def _led(self, index: int) -> Led:
        pixel, channel = divmod(self.table[index], 3)
        y, x = divmod(pixel, self.width)
        color = MONO if self.colors == MONO else "RGB"[channel]
        return Led(x, y, color, *divmod(index, self.outputs))


def color_names(colors: str) -> list[str]:
    """The values that Led.color takes on a panel of these colours."""
    return [MONO] if colors == MONO else list(colors)


def whole_chips(outputs: int, chip_outputs: int) -> int:
    return -(-outputs // chip_outputs) * chip_outputs


def check_size(width: int, height: int, entries: int) -> None:
    """Refuses an absurd panel before any memory is spent on it."""
    if max(width * height, entries) > MAX_ENTRIES:
        raise ConfigError(
            f"a panel of {width}x{height} pixels with {entries:,} LED positions is too large: "
            f"the limit is {MAX_ENTRIES:,} of each; check the size and the number of tiles"
        )
