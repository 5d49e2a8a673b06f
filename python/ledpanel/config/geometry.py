"""Compiles [panel] and [tiles] to a layout."""

from collections.abc import Sequence
from typing import TypeVar

from ledpanel.chips import Chip
from ledpanel.config.sections import PanelSection, Tiles
from ledpanel.errors import ConfigError
from ledpanel.layout.csvmap import read_map
from ledpanel.layout.model import MONO, Layout, check_size
from ledpanel.layout.tiling import Mounting, Placement, build_wall, chain_order
from ledpanel.layout.wiring import PRESETS, default_tile

T = TypeVar("T")


def compile_layout(panel: PanelSection, tiles: Tiles, chip: Chip, scan_rows: int) -> Layout:
    tile = _tile(panel, chip, scan_rows)
    count = tiles.across * tiles.down
    check_size(tile.width * tiles.across, tile.height * tiles.down, len(tile.table) * count)
    start = start_corner(panel, tiles)
    cells = chain_order(tiles.across, tiles.down, start, tiles.direction, tiles.serpentine)
    line_length = tiles.across if tiles.direction == "rows" else tiles.down
    rotations = _per_tile("rotate", tiles.rotate, count)
    mirrors = _per_tile("mirror", tiles.mirror, count)
    placements = []
    for index, cell in enumerate(cells):
        turn = 180 if tiles.turn_alternate and index // line_length % 2 else 0
        mounting = Mounting((rotations[index] + turn) % 360, mirrors[index])
        placements.append(Placement(*cell, mounting))
    return build_wall(tile, placements, Mounting(panel.rotate, panel.mirror))


def start_corner(panel: PanelSection, tiles: Tiles) -> str:
    return tiles.start or (PRESETS[panel.preset].start if panel.preset else "top-left")


def _per_tile(name: str, values: Sequence[T], count: int) -> Sequence[T]:
    if len(values) not in (1, count):
        raise ConfigError(
            f"[tiles] {name}: has {len(values)} entries, but across x down is {count}; "
            "give one value for all tiles, or one for each in chain order"
        )
    return values if len(values) == count else [values[0]] * count


def _tile(panel: PanelSection, chip: Chip, scan_rows: int) -> Layout:
    if panel.preset:
        return _preset_tile(panel, panel.preset, chip)
    if panel.map:
        tile = read_map(panel.map, panel.width, panel.height, scan_rows, chip.outputs)
        if panel.colors and sorted(panel.colors) != sorted(tile.colors):
            raise ConfigError(
                f"[panel] colors: is '{panel.colors}', but the LEDs in {panel.map} are "
                f"'{tile.colors}'; remove the key, since the map gives each LED's colour"
            )
        return tile
    if panel.width is None or panel.height is None:
        missing = "width" if panel.width is None else "height"
        raise ConfigError(f"[panel]: the key {missing} is missing; add it, or a preset or a map")
    return default_tile(panel.width, panel.height, panel.colors or MONO, scan_rows, chip.outputs)


def _preset_tile(panel: PanelSection, name: str, chip: Chip) -> Layout:
    tile = PRESETS[name].tile(chip.outputs)
    if panel.map:
        raise ConfigError("[panel]: preset and map both describe the wiring; remove one")
    for key in ("width", "height", "colors"):
        if getattr(panel, key) not in (None, getattr(tile, key)):
            raise ConfigError(
                f"[panel] {key}: the preset {name} is {tile.width}x{tile.height} mono, so remove "
                "this key; for several panels set across and down under [tiles]"
            )
    return tile
