"""`Panel.pack` against tuned NumPy, for RGB into 11 planes with the curve and a layout."""

import contextlib
import functools
import logging
import statistics
import timeit
from collections.abc import Callable

import numpy as np
from harness import Table, config_file

import ledpanel

BITS, ROUNDS = 11, 301
# The width, whether the layout is a random one, and [picture] keys.
CASES = {
    "64x64": (64, False, ""),
    "64x64, shuffled map": (64, True, ""),
    "64x64, white balance": (64, False, "white_balance = [1.0, 0.8, 0.7]"),
    "640x64": (640, False, ""),
    "640x64, shuffled map": (640, True, ""),
}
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
    halves = codes.astype(np.uint8), (codes >> 8).astype(np.uint8)
    return [np.packbits(halves[plane // 8] & 1 << plane % 8) for plane in range(BITS)]


def microseconds(calls: list[Callable[[], object]]) -> list[float]:
    """Takes turns, so that noise falls on all alike."""
    rounds = [[timeit.timeit(call, number=10) * 1e5 for call in calls] for _ in range(ROUNDS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def shuffled_map(width: int, random: np.random.Generator) -> str:
    lines = ["x,y,color,row,output"]
    for place, led in enumerate(random.permutation(width * 64 * 3)):
        y, x = divmod(led // 3, width)
        lines.append(f"{x},{y},{'RGB'[led % 3]},{place % 32},{place // 32}")
    return "\n".join(lines)


def contenders(
    panels: contextlib.ExitStack, width: int, shuffled: bool, picture: str
) -> list[Callable[[], object]]:
    random = np.random.default_rng(0)
    frame = random.integers(0, 256, (64, width, 3), dtype=np.uint8)
    size = f'width = {width}\nheight = 64\ncolors = "RGB"'
    text = CONFIG.format(panel='map = "map.csv"' if shuffled else size, picture=picture)
    with config_file(text) as config:
        config.with_name("map.csv").write_text(shuffled_map(width, random) if shuffled else "")
        panel = panels.enter_context(ledpanel.Panel.open(config, simulate=True))
    order = np.array(panel.config.layout.table, dtype=np.intp)
    curve = (np.linspace(0, 1, 256) ** 2.2 * (2**BITS - 1)).astype(np.uint16)
    return [
        functools.partial(panel.pack, frame),
        functools.partial(numpy_pack, frame, order, curve),
    ]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with contextlib.ExitStack() as panels:
        times = microseconds(
            [call for case in CASES.values() for call in contenders(panels, *case)]
        )
    columns = {"pack_us": ".1f", "numpy_us": ".0f", "ratio": ".1f", "ns_per_led": ".2f"}
    table = Table("RGB into 11 planes", columns)
    for (name, (width, *_)), ours, theirs in zip(
        CASES.items(), times[::2], times[1::2], strict=True
    ):
        figures = ours, theirs, theirs / ours, ours * 1000 / (width * 64 * 3)
        table.row(name, dict(zip(columns, figures, strict=True)))
