"""The animation API, judged by the light of a simulated panel."""

import time

import numpy as np
import pytest
from PIL import Image

import ledpanel
from ledpanel.config import parse_config

RED, BLUE, BLACK = (255, 0, 0), (0, 0, 255), (0, 0, 0)


@pytest.fixture
def panel():
    keys = {"chip": "STP16CPC26", "width": 16, "height": 8, "colors": "RGB"}
    with ledpanel.Panel.open(parse_config({"panel": keys}), simulate=True) as opened:
        yield opened


def light(panel):
    """Each channel as on or off."""
    return panel.simulator.snapshot().point(lambda level: 255 * (level > 127))


def plain(color):
    return Image.new("RGB", (16, 8), color)


def test_a_canvas_shows_when_its_block_ends_and_only_then(panel):
    panel.show(plain(BLUE))
    with panel.canvas() as draw:
        draw.line((0, 0, 3, 0), "red")
        draw.image.paste(BLUE, (8, 4, 10, 6))
        assert light(panel).getcolors() == [(128, BLUE)]
    with pytest.raises(ZeroDivisionError), panel.canvas() as draw:
        draw.point((1 / 0, 0))
    assert sorted(light(panel).getcolors()) == [(4, BLUE), (4, RED), (120, BLACK)]
    panel.clear()
    assert light(panel).getbbox() is None


@pytest.mark.parametrize(
    ("xy", "options", "box"),
    [
        ((1, 0), {}, (1, 0, 6, 7)),
        ((8, 4), {"anchor": "mm"}, (5, 0, 10, 7)),
        ((16, 0), {"anchor": "rt"}, (11, 0, 16, 7)),
        ((0, 0), {"font_size": 16}, (0, 0, 10, 8)),
    ],
)
def test_canvas_text_uses_the_built_in_font(panel, xy, options, box):
    with panel.canvas() as draw:
        draw.text(xy, "\u00d1" if not options else "H", "red", **options)
    assert light(panel).getbbox() == box


def test_play_takes_images_arrays_frames_and_packed_pictures(panel):
    strided = np.zeros((16, 16, 3), np.uint8)
    strided[::2, :, 2] = 255
    for last, color in [
        (plain(RED), RED),
        (strided[::2], BLUE),
        (ledpanel.Frame(plain(RED), 0.01), RED),
        (panel.pack(plain(BLUE)), BLUE),
    ]:
        panel.play(iter([plain("lime"), last]), fps=100)
        assert light(panel).getcolors() == [(128, color)]


def test_a_slow_function_of_time_misses_frames_and_keeps_its_speed(panel):
    asked = []

    def slow(t):
        asked.append(t)
        time.sleep(0.05)
        return plain(RED)

    started = time.monotonic()
    panel.play(slow, fps=100, seconds=0.3)
    assert time.monotonic() - started >= 0.3
    assert asked[0] == 0 and len(asked) <= 7 and all(np.diff(asked) > 0.035)
    assert light(panel).getcolors() == [(128, RED)]


def test_seconds_ends_an_endless_generator(panel):
    made = []

    def endless():
        while True:
            made.append(plain(BLUE))
            yield made[-1]

    panel.play(endless(), fps=50, seconds=0.1)
    assert 1 <= len(made) <= 5 and light(panel).getcolors() == [(128, BLUE)]


def uncalled(t):
    yield plain(RED)


@pytest.mark.parametrize(
    ("animation", "options", "message"),
    [
        ("cat.gif", {}, "load_frames"),
        (plain(RED), {}, r"use show\(\)"),
        (lambda t: None, {}, "returned None"),
        (uncalled, {}, "call it"),
        ([np.zeros((16, 8), np.uint8)], {}, "shape"),
        ([np.zeros((8, 16))], {}, "uint8"),
        ([], {"fps": 0}, "fps must be"),
        ([], {"seconds": "1"}, "seconds must be"),
    ],
)
def test_mistakes_are_explained(panel, animation, options, message):
    with pytest.raises(ledpanel.InputError, match=message):
        panel.play(animation, **options)
