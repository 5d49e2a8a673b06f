"""Conway's Game of Life, with cells that fade out. It starts afresh when it gets stuck."""

import itertools
import random
from collections import Counter, deque

from PIL import Image, ImageDraw

import ledpanel

AROUND = [step for step in itertools.product((-1, 0, 1), repeat=2) if any(step)]


def generations(width, height):
    while True:
        cells = {(x, y) for x in range(width) for y in range(height) if random.random() < 0.35}
        recent = deque(maxlen=200)
        while cells not in recent:
            yield cells
            recent.append(cells)
            near = Counter(
                ((x + dx) % width, (y + dy) % height) for x, y in cells for dx, dy in AROUND
            )
            cells = {cell for cell, n in near.items() if n == 3 or (n == 2 and cell in cells)}


def pictures(size):
    image, dusk = Image.new("RGB", size), Image.new("RGB", size, (0, 0, 30))
    for number, cells in enumerate(generations(*size)):
        target = dusk.copy()
        ImageDraw.Draw(target).point(list(cells), f"hsl({(140 + number) % 360}, 100%, 65%)")
        for _ in range(5):
            image = Image.blend(image, target, 0.3)
            yield image


with ledpanel.from_command_line() as panel:
    panel.play(pictures(panel.size), fps=40)
