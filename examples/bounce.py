"""A ball that bounces and changes colour: a whole animation in five lines."""

import ledpanel

with ledpanel.from_command_line() as panel:
    for t in panel.ticks(fps=60):
        x, y = abs(t / 2 % 2 - 1), (t * 1.5 % 1 * 2 - 1) ** 2
        with panel.canvas() as draw:
            centre = 2 + round(x * (panel.width - 5)), 2 + round(y * (panel.height - 5))
            draw.circle(centre, 2, f"hsl({t * 60 % 360:.0f}, 100%, 60%)")
