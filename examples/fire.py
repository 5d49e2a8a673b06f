"""Flames, from a generator of NumPy arrays. Needs NumPy, which ledpanel itself does not."""

import numpy as np

import ledpanel


def flames(width, height):
    random = np.random.default_rng()
    heat = np.zeros((height + 2, width))
    while True:
        heat[-2:] = 0.6 * heat[-2:] + 0.4 * 1.7 * random.random(width) ** 1.5
        below = heat[1:-1]
        rising = (np.roll(below, 1, axis=1) + 3 * below + np.roll(below, -1, axis=1) + heat[2:]) / 6
        heat[:-2] = (rising - random.random((height, width)) * 1.9 / height).clip(0)
        # Red comes first, then green makes it yellow, then blue makes it white.
        glow = heat[:-2, :, None] * 3 - (0, 1, 2.2)
        yield (glow.clip(0, 1) * 255).astype(np.uint8)


with ledpanel.from_command_line() as panel:
    panel.play(flames(*panel.size), fps=30)
