"""Ready-made panels, several data lines, and the pins that go with them."""

import itertools

import pytest

from ledpanel.config import parse_config
from ledpanel.errors import ConfigError
from ledpanel.layout import Led
from ledpanel.layout.multiplexing import MULTIPLEXINGS, as_in_hzeller

REGULAR = [(11, 27, 7, 8, 9, 10), (12, 5, 6, 19, 13, 20), (14, 2, 3, 26, 16, 21)]


def config_of(pins=None, tiles=None, **panel):
    return parse_config({"panel": panel, "pins": pins or {}, "tiles": tiles or {}})


def hub75(width=64, height=32, **keys):
    return config_of(preset="hub75", width=width, height=height, **keys)


def lines(count):
    return {"data": [10, 20, 21, 19][:count], "clock": 11}


def sent(layout):
    """For each LED: its lane, its row address and its place in the sending order."""
    return {
        (led.x, led.y, led.color): (led.lane, led.row, layout.outputs - 1 - led.output)
        for led in layout.leds()
    }


def pixels(width, height, colors):
    return itertools.product(range(width), range(height), colors)


@pytest.mark.parametrize(("width", "height"), [(32, 16), (64, 64), (80, 40)])
@pytest.mark.parametrize("colors", ["RGB", "RBG"])
def test_a_plain_hub75_panel_sends_its_leftmost_column_first(width, height, colors):
    scan = height // 2
    assert sent(hub75(width, height, colors=colors).layout) == {
        (x, y, c): (3 * (y // scan) + colors.index(c), y % scan, x)
        for x, y, c in pixels(width, height, "RGB")
    }


def test_parallel_chains_share_the_rows_of_tiles_from_the_top():
    config = hub75(16, 8, tiles={"across": 2, "down": 3, "parallel": 3})
    assert sent(config.layout) == {
        (x, y, c): (3 * (y // 4) + "RGB".index(c), y % 4, x) for x, y, c in pixels(32, 24, "RGB")
    }
    assert config.pins.data == sum(REGULAR, ())


def test_each_chain_folds_within_its_own_rows():
    tiles = {"across": 2, "down": 4, "parallel": 2, "serpentine": True, "turn_alternate": True}
    places = sent(hub75(16, 8, tiles=tiles).layout)
    for chain in (0, 1):
        assert places[31, 16 * chain, "R"] == (6 * chain, 0, 63)
        assert places[31, 16 * chain + 15, "R"] == (6 * chain, 0, 0)


def test_tiles_narrower_than_whole_chips_follow_one_another_without_a_gap():
    layout = hub75(40, 20, tiles={"across": 3}).layout
    assert [layout.led_at(0, output).x for output in range(120)] == list(range(119, -1, -1))


# The panel that each is for, and where its bands send their first two and their last column.
OUTDOOR = [
    ("Stripe", 32, 16, [(32, 33, 63), (0, 1, 31)]),
    ("Checkered", 32, 16, [(16, 17, 63), (0, 1, 47)]),
    ("Spiral", 32, 16, [(7, 6, 48), (8, 9, 63)]),
    ("ZStripe", 32, 16, [(0, 1, 55), (8, 9, 63)]),
    ("ZnMirrorZStripe", 32, 16, [(0, 1, 63), (4, 5, 59)]),
    ("coreman", 32, 32, [(0, 1, 47), (16, 17, 63)]),
    ("Kaler2Scan", 32, 16, [(71, 70, 112), (72, 73, 127), (7, 6, 48), (8, 9, 63)]),
    ("ZStripeUneven", 32, 16, [(8, 9, 63), (0, 1, 55)]),
    ("P10-128x4-Z", 32, 16, [(127, 126, 24), (112, 113, 23), (111, 110, 8), (96, 97, 7)]),
    ("QiangLiQ8", 40, 20, [(4, 5, 79), (0, 1, 75)]),
    ("InversedZStripe", 32, 16, [(15, 14, 56), (0, 1, 55)]),
    ("P10Outdoor1R1G1-1", 32, 16, [(15, 14, 56), (7, 6, 48)]),
    ("P10Outdoor1R1G1-2", 32, 16, [(7, 6, 48), (8, 9, 63)]),
    ("P10Outdoor1R1G1-3", 32, 16, [(0, 1, 55), (15, 14, 56)]),
    ("P10CoremanMapper", 32, 16, [(72, 73, 127), (64, 65, 119), (8, 9, 63), (0, 1, 55)]),
    ("P8Outdoor1R1G1", 40, 20, [(79, 78, 8), (64, 65, 7)]),
    ("FlippedStripe", 32, 16, [(0, 1, 31), (32, 33, 63)]),
    ("P10Outdoor32x16HalfScan", 32, 16, [(31, 30, 120), (16, 17, 119), (15, 14, 104), (0, 1, 103)]),
    (
        "P10Outdoor32x16QuarterScanMapper",
        32,
        16,
        [(24, 25, 127), (16, 17, 119), (8, 9, 111), (0, 1, 103)],
    ),
    ("P3Outdoor64x64MultiplexMapper", 64, 64, [(1, 3, 127), (0, 2, 126)]),
    ("DoubleZ", 32, 16, [(8, 9, 63), (0, 1, 55)]),
    ("P4Outdoor80x40Mapper", 80, 40, [(7, 6, 144), (8, 9, 159)]),
]


@pytest.mark.parametrize("number", range(1, len(MULTIPLEXINGS) + 1))
def test_outdoor_maps_by_number_and_name(number):
    name, width, height, bands = OUTDOOR[number - 1]
    layout = hub75(width, height, multiplexing=number).layout
    assert layout == hub75(width, height, multiplexing=name.lower()).layout
    assert layout.led_count == width * height * 3
    places = sent(layout)
    assert [
        tuple(places[x, band * layout.scan_rows, "R"][2] for x in (0, 1, width - 1))
        for band in range(len(bands))
    ] == bands


def test_a_multiplexing_can_be_spelt_out_and_a_low_scan_alone_means_stripes():
    own = hub75(32, 16, multiplexing={"slots": "1r 0", "block": 8})
    assert own.layout == hub75(32, 16, multiplexing="InversedZStripe").layout
    assert hub75(scan=8).layout == hub75(multiplexing=1).layout
    assert hub75(multiplexing=0).layout == hub75().layout


def test_a_converted_mapper_keeps_its_strips_on_a_taller_panel():
    assert as_in_hzeller(4, 16) == 4
    places = sent(hub75(32, 32, multiplexing=as_in_hzeller(4, 32)).layout)
    assert [places[0, y, "R"] for y in (0, 4, 8, 12, 16)] == [
        *((0, 0, 0), (0, 0, 8), (0, 4, 0), (0, 4, 8), (3, 0, 0))
    ]


def test_a_two_colour_p10_has_the_mono_wiring_on_each_line():
    mono = sent(config_of(preset="p10").layout)
    assert sent(config_of(lines(2), preset="p10", colors="RG").layout) == {
        (x, y, c): ("RG".index(c), *mono[x, y, "mono"][1:]) for x, y, c in pixels(32, 16, "RG")
    }


@pytest.mark.parametrize(
    ("keys", "scan", "count"),
    [
        ({"colors": "RG"}, 16, 2),
        ({"height": 32}, 16, 2),
        ({"scan": 8}, 8, 2),
        ({"height": 32, "colors": "RG"}, 16, 4),
        ({"scan": 8, "colors": "RG", "width": 32}, 8, 4),
    ],
)
def test_hub08_on_two_or_four_lines(keys, scan, count):
    layout = config_of(lines(count), preset="hub08", **keys).layout
    colors = layout.color_names
    assert sent(layout) == {
        (x, y, c): (y // scan * len(colors) + colors.index(c), y % scan, x)
        for x, y, c in pixels(layout.width, layout.height, colors)
    }


def test_two_lines_to_a_one_line_preset_are_two_chains():
    places = sent(config_of(lines(2), {"down": 2}, preset="p10").layout)
    assert places[0, 16, "mono"] == (1, *places[0, 0, "mono"][1:])


@pytest.mark.parametrize(("height", "down"), [(12, 1), (4, 3), (2, 6)])
def test_each_line_carries_a_band_that_is_wired_as_a_panel_of_its_own(height, down):
    panel, rows = {"chip": "TLC5916", "width": 4, "colors": "GR"}, {"rows": [22]}
    whole = config_of(lines(3) | rows, {"across": 2, "down": down}, height=height, **panel)
    tiles = {"across": 2, "down": max(1, down // 3)}
    band = config_of(rows, tiles, height=min(height, 4), **panel)
    assert set(whole.layout.leds()) == {
        Led(x, y + 4 * lane, *rest, lane) for lane in range(3) for x, y, *rest in band.layout.leds()
    }


def test_a_map_counts_outputs_within_each_lane(tmp_path):
    (tmp_path / "m.csv").write_text("x,y,Lane,output\n0,0,1,9\n1,0,0,9\n")
    layout = config_of(lines(2), chip="TLC5916", map=str(tmp_path / "m.csv")).layout
    assert (layout.lanes, layout.outputs) == (2, 16)
    assert layout.find(0, 0) == [Led(0, 0, "mono", 0, 9, lane=1)] != [Led(0, 0, "mono", 0, 9)]


@pytest.mark.parametrize("notes", [("north", "south"), ("1", "2"), ("#1", "")])
def test_without_data_pins_a_column_named_lane_holds_notes(tmp_path, notes):
    (tmp_path / "m.csv").write_text("lane,x,y,output\n{},0,0,3\n{},1,0,4\n".format(*notes))
    layout = config_of(chip="TLC5916", map=str(tmp_path / "m.csv")).layout
    assert list(layout.leds()) == [Led(0, 0, "mono", 0, 3), Led(1, 0, "mono", 0, 4)]


def test_a_map_of_several_lanes_asks_for_their_pins(tmp_path):
    (tmp_path / "m.csv").write_text("x,y,lane,output\n0,0,1,9\n1,0,0,9\n")
    with pytest.raises(ConfigError, match=r"already used.*\[pins\] data"):
        config_of(chip="TLC5916", map=str(tmp_path / "m.csv"))


def test_a_column_of_notes_is_not_taken_for_a_misspelt_lane(tmp_path):
    (tmp_path / "m.csv").write_text("x,y,output,line,name,plane\n0,0,3,a,b,c\n")
    assert config_of(chip="TLC5916", map=str(tmp_path / "m.csv")).layout.led_count == 1


@pytest.mark.parametrize(
    ("board", "control", "rows", "data"),
    [
        ("regular", (18, 17, 4), (22, 23, 24, 25, 15), REGULAR[0]),
        ("adafruit-hat", (4, 17, 21), (22, 26, 27, 20, 24), (5, 13, 6, 12, 16, 23)),
        ("adafruit-hat-pwm", (18, 17, 21), (22, 26, 27, 20, 24), (5, 13, 6, 12, 16, 23)),
    ],
)
def test_a_board_fills_in_the_pins_that_the_panel_needs(board, control, rows, data):
    pins = hub75(8, 64, pins={"board": board}).pins
    assert ((pins.output_enable, pins.clock, pins.latch), pins.rows) == (control, rows)
    assert (pins.data, pins.pulses) == (data, "auto" if control[0] == 18 else "software")
    assert hub75(8, 16, pins={"board": board}).pins.rows == rows[:3]


def test_a_key_overrides_the_board_even_with_its_usual_value():
    pins = hub75(8, 16, pins={"board": "regular", "latch": 25, "output_enable": 5}).pins
    assert (pins.latch, pins.output_enable, pins.pulses) == (25, 5, "software")


PLAIN = {"chip": "TLC5916", "width": 8, "height": 4}
HUB75 = {"preset": "hub75", "width": 32, "height": 16}
HAT_PWM = {"board": "adafruit-hat-pwm"}


@pytest.mark.parametrize(
    ("panel", "pins", "tiles", "words"),
    [
        (HUB75 | {"height": 31}, {}, {}, "31 rows cannot be shared"),
        (HUB75 | {"scan": 3}, {}, {}, "cannot be shared"),
        (HUB75 | {"scan": 2, "multiplexing": 1}, {}, {}, "cannot be shared"),
        (HUB75 | {"height": 128}, {}, {}, "up to 32 rows"),
        (HUB75 | {"width": 64, "multiplexing": 7}, {}, {}, "not for a panel 64 pixels wide"),
        (HUB75 | {"multiplexing": 23}, {}, {}, "0 to 22"),
        (HUB75 | {"multiplexing": "ZStrip"}, {}, {}, "did you mean ZStripe"),
        (HUB75 | {"multiplexing": {"slots": "0 2"}}, {}, {}, "each once"),
        (HUB75 | {"multiplexing": {"like": 4, "strip": 3}}, {}, {}, "correct strip"),
        (HUB75 | {"colors": "RG"}, {}, {}, "takes 'RGB'"),
        (HUB75 | {"width": 200_000}, {}, {}, "too large"),
        (HUB75, HAT_PWM, {"down": 2, "parallel": 2}, "has 1 chain"),
        (HUB75, {}, {"down": 3, "parallel": 2}, "multiple of 2"),
        (HUB75, lines(3), {}, "has 6 data line"),
        (HUB75, HAT_PWM | {"latch": 4}, {}, "soldered to GPIO18"),
        (HUB75, {"board": "adafruit-hat", "pulses": "pwm"}, {}, "bridge from GPIO4 to GPIO18"),
        (HUB75, HAT_PWM | {"pulses": "pwm", "driver": "pio"}, {}, "times OE itself"),
        (HUB75, {"clock_hz": 20_000_000}, {}, r"clock_hz: 20 MHz is too fast"),
        ({"preset": "p10", "colors": "RG"}, {}, {}, "has 2 data line"),
        (PLAIN | {"multiplexing": 1}, {}, {}, "needs a preset"),
        (PLAIN, lines(3), {}, "equal bands"),
        (PLAIN, {"data": [10, 20]}, {}, "shift clock"),
        (PLAIN, {"data": [10, 25], "clock": 11}, {}, "GPIO25 is used twice"),
        (PLAIN, {"data": list(range(19))}, {}, "at most 18"),
        (PLAIN, lines(2) | {"sdo": [9]}, {}, "one for each"),
        (PLAIN, {"sdo": [19]}, {}, "goes with data"),
        (PLAIN, lines(2) | {"driver": "gpiozero"}, {}, "too slow"),
        (PLAIN, {"pulses": "pwm"}, {}, "GPIO12 or GPIO18"),
        (PLAIN, {}, {"down": 2, "parallel": 2}, "has 2 data line"),
    ],
)
def test_a_wiring_that_cannot_be_is_refused_with_its_remedy(panel, pins, tiles, words):
    with pytest.raises(ConfigError, match=words):
        config_of(pins, tiles, **panel)
