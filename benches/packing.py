"""`Panel.pack` against tuned NumPy, for RGB into 11 planes with the curve and a layout."""

import functools
import logging
import statistics
import timeit
from collections.abc import Callable

import numpy as np
from harness import Table, config_file

import ledpanel

BITS, ROUNDS = 11, 41
CONFIG = """
[panel]
chip = "STP16CPC26"
{panel}
[pins]
rows = [17, 22, 23, 24, 27]
[picture]
bits = 11
{picture}
"""


def numpy_pack(frame: np.ndarray, order: np.ndarray, curve: np.ndarray) -> list[np.ndarray]:
    codes = curve.take(frame.take(order))
    return [np.packbits((codes & 1 << plane).astype(bool)) for plane in range(BITS)]


def microseconds(*calls: Callable[[], object]) -> list[float]:
    """Takes turns, so that noise falls on all alike."""
    rounds = [[timeit.timeit(call, number=50) / 50e-6 for call in calls] for _ in range(ROUNDS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def shuffled_map(width: int, random: np.random.Generator) -> str:
    lines = ["x,y,color,row,output"]
    for place, led in enumerate(random.permutation(width * 64 * 3)):
        y, x = divmod(led // 3, width)
        lines.append(f"{x},{y},{'RGB'[led % 3]},{place % 32},{place // 32}")
    return "\n".join(lines)


def measure(width: int, shuffled: bool = False, picture: str = "") -> dict[str, float]:
    random = np.random.default_rng(0)
    frame = random.integers(0, 256, (64, width, 3), dtype=np.uint8)
    size = f'width = {width}\nheight = 64\ncolors = "RGB"'
    text = CONFIG.format(panel='map = "map.csv"' if shuffled else size, picture=picture)
    with config_file(text) as config:
        config.with_name("map.csv").write_text(shuffled_map(width, random) if shuffled else "")
        with ledpanel.Panel.open(config, simulate=True) as panel:
            order = np.array(panel.config.layout.table, dtype=np.intp)
            curve = (np.linspace(0, 1, 256) ** 2.2 * (2**BITS - 1)).astype(np.uint16)
            ours, theirs = microseconds(
                functools.partial(panel.pack, frame),
                functools.partial(numpy_pack, frame, order, curve),
            )
    return {
        "pack_us": ours,
        "numpy_us": theirs,
        "ratio": theirs / ours,
        "ns_per_led": ours * 1000 / frame.size,
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    table = Table(
        "RGB into 11 planes",
        {"pack_us": ".1f", "numpy_us": ".1f", "ratio": ".1f", "ns_per_led": ".2f"},
    )
    table.row("64x64", measure(64))
    table.row("64x64, shuffled map", measure(64, shuffled=True))
    table.row("64x64, white balance", measure(64, picture="white_balance = [1.0, 0.8, 0.7]"))
    table.row("640x64", measure(640))
    table.row("640x64, shuffled map", measure(640, shuffled=True))
