"""The sun sets into a rippling sea and rises again: a function from time to a picture."""

import math

from PIL import Image, ImageDraw

import ledpanel

DAY_S = 6
FINE = 8  # Drawn large and shrunk, so that things move by less than an LED.


def sunset(t):
    width, height = panel.width * FINE, panel.height * FINE
    horizon, turn = height * 5 // 8, math.tau * t / DAY_S
    image = Image.new("RGB", (width, height))
    draw = ImageDraw.Draw(image)
    for y in range(horizon):
        glow = (y / horizon) ** 2
        draw.line((0, y, width, y), (round(35 + 220 * glow), round(10 + 70 * glow), 100))
    sun = width / 2, horizon - height * (0.1 + 0.2 * math.cos(turn))
    draw.circle(sun, height / 4, (255, round(190 + 45 * math.cos(turn)), 70))
    for y in range(horizon, height):
        depth = (y - horizon) / (height - horizon)
        ripple = math.sin(depth * 13 - 4 * turn)
        draw.line((0, y, width, y), (10, round(60 - 30 * depth), round(135 - 60 * depth)))
        reach = height / 4 * (1 - 0.6 * depth) * (0.8 + 0.35 * ripple)
        middle = width / 2 + FINE * math.sin(depth * 7 + 2 * turn)
        draw.line((middle - reach, y, middle + reach, y), (255, round(170 - 90 * depth), 60))
    return image.reduce(FINE)


with ledpanel.from_command_line() as panel:
    panel.play(sunset, fps=25)
