"""Greetings that scroll by in turn, with the time between them."""

import itertools

import ledpanel

GREETINGS = {"Grüß dich!": "gold", "¡Buenos días!": "hotpink", "Dzień dobry ♥": "springgreen"}

with ledpanel.from_command_line() as panel:
    for greeting, color in itertools.cycle(GREETINGS.items()):
        panel.play(ledpanel.text_frames(greeting, panel.size, color=color, scroll=True))
        panel.play(ledpanel.clock_frames("%H:%M", panel.size, color="skyblue"), seconds=3)
