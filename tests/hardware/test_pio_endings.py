"""PIO gives the pins back, for a test or for good, and shares its block or says why it cannot."""

import os
import resource
import signal
import sys

import numpy as np
import pytest

import hub75
from puppet import assert_safe, puppet, span_of_pulses, write_config
from rig import PIO, SPI, Rig
from support import ledpanel, quick, running, wait_until

GREYS = np.arange(256).reshape(16, 16)
ON_PIO = {"driver": "pio"}
# Another user of the block. On the rig it has to be in the same process.
NEIGHBOUR = """
import fcntl, os, struct, sys
import ledpanel

def call(number, layout, *fields):
    argument = bytearray(struct.pack(layout, *fields))
    return fcntl.ioctl(device, 0x40006600 + (len(argument) << 16) + number, argument)

machines, instructions, pin = map(int, sys.argv[2:])
device = os.open("/dev/pio0", os.O_RDWR)
for _ in range(machines):
    call(20, "H", 0)
call(11, "34H", instructions, 0, *[0] * 32)
call(51, "2H", pin, 7)
try:
    panel = ledpanel.Panel.open(sys.argv[1])
except ledpanel.HardwareError as error:
    sys.exit(print(error))
panel.show(__import__("numpy").arange(256, dtype="uint8").reshape(16, 16))
print("shown", flush=True)
sys.stdin.read()
"""


def pi5(outputs=256, pio="new", **options):
    return Rig(outputs, pi=5, pio=pio, model="idle", **options)


def assert_given_back(rig):
    assert_safe(rig)
    assert PIO not in rig.board.function and rig.board.function[9:12] == [SPI] * 3


def assert_shows(rig):
    assert rig.light(*span_of_pulses(rig, 100))[0, -1] > 0


def no_core_dump():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


@pytest.mark.parametrize(
    ("ending", "kernel"),
    quick(
        1,
        [
            ("SIGTERM", "new"),
            ("1 / 0", "old"),
            ("SIGINT", "mid"),
            ("SIGHUP", "old"),
            ("sys.exit()", "new"),
            ("__import__('os').abort()", "new"),
        ],
    ),
)
def test_every_ending_is_dark_and_gives_the_pins_back(tmp_path, ending, kernel):
    config = write_config(tmp_path, pins=ON_PIO)
    with pi5(pio=kernel) as rig, puppet(rig, config, preexec_fn=no_core_dump) as program:
        program.show(GREYS)
        assert rig.board.function[10] == PIO
        if ending.startswith("SIG"):
            program.process.send_signal(signal.Signals[ending])
        else:
            program.tell(ending)
        program.process.wait()
        assert_given_back(rig)
        assert not any(rig.board.latched[:32])


def test_ctrl_z_darkens_and_fg_resumes(tmp_path):
    with pi5() as rig, puppet(rig, write_config(tmp_path, pins=ON_PIO)) as program:
        program.show(GREYS)
        program.process.send_signal(signal.SIGTSTP)
        os.waitpid(program.process.pid, os.WUNTRACED)
        assert_given_back(rig)
        program.process.send_signal(signal.SIGCONT)
        assert_shows(rig)


@pytest.mark.long
def test_a_signal_cuts_no_clock_or_latch_short(tmp_path):
    # Only about one signal in thirty comes just after an edge.
    panel = {"preset": "hub75", "width": 128, "height": 32, "chip": "FM6126A"}
    config = write_config(tmp_path, panel=panel, pins=ON_PIO)
    with hub75.board(128, 32, pi=5, pio="new", model="idle", family="fm6126a") as rig:
        with puppet(rig, config) as program:
            program.show(np.full((32, 128), 85))
            # A thread that wakes on time meets the quiet end of a batch.
            rig.board.wake_tail_ns = 1_000_000
            for _ in range(200):
                program.process.send_signal(signal.SIGTSTP)
                os.waitpid(program.process.pid, os.WUNTRACED)
                assert not rig.board.lit and PIO not in rig.board.function
                program.process.send_signal(signal.SIGCONT)
                span_of_pulses(rig, 30)
        assert rig.state()["violations"] == {}


@pytest.mark.parametrize("next_driver", quick(1, ["pio", "auto"]))
def test_reset_after_sigkill_needs_no_pio(tmp_path, next_driver):
    config = write_config(tmp_path, pins=ON_PIO | {"rows": [22, 23]})
    with pi5(64, rows=[22, 23]) as rig:
        with puppet(rig, config) as program:
            program.show(GREYS)
            while True:
                program.process.send_signal(signal.SIGSTOP)
                os.waitpid(program.process.pid, os.WUNTRACED)
                if rig.board.lit:
                    break
                program.process.send_signal(signal.SIGCONT)
                span_of_pulses(rig, 3)
        (rig.root / "dev/pio0").unlink()
        config.write_text(config.read_text().replace("pio", next_driver))
        assert ledpanel("reset", "--config", config, env=rig.env).returncode == 0
        assert_given_back(rig)


@pytest.mark.long
def test_a_dma_that_stops_is_an_error_and_the_panel_opens_again(tmp_path):
    with pi5(pio="mid") as rig, puppet(rig, write_config(tmp_path, pins=ON_PIO)) as program:
        program.show(GREYS)
        usual, rig.board.dma_word_ns = rig.board.dma_word_ns, 2_000_000
        answer = wait_until(lambda: program.ask("panel.wait_for_refresh()"), "the error")
        assert answer["error"] == "HardwareError" and "/dev/pio0 failed" in answer["message"]
        assert_given_back(rig)
        rig.board.dma_word_ns = usual
        program.ask("panel.close(), (panel := ledpanel.Panel.open(sys.argv[1]))")
        program.show(GREYS)
        assert_shows(rig)


@pytest.mark.parametrize(
    ("family", "chip", "kernel"),
    quick(1, [("st", "STAP16DPPS05", "new"), ("ti", "TLC5927", "old")]),
)
def test_detection_on_the_spi_wires(tmp_path, family, chip, kernel):
    config = write_config(tmp_path, panel={"chip": chip}, pins=ON_PIO | {"rows": [22]})
    with pi5(128, kernel, family=family, rows=[22]) as rig, puppet(rig, config) as program:
        program.show(GREYS)
        rig.fail([(0, 17), (1, 127)])
        faults = program.detect()["faults"]
        assert [(fault["row"], fault["output"]) for fault in faults] == [(0, 17), (1, 127)]
        assert_shows(rig)
        program.ask("panel.close()")
        assert_given_back(rig)


@pytest.mark.long
def test_detection_on_several_lines_with_rows_that_go_in_order(tmp_path):
    sdo, rows = [2, 3, 5, 6, 12, 13], hub75.ROW_PINS[:3]
    config = write_config(
        tmp_path,
        panel={"preset": "hub75", "width": 16, "height": 8, "chip": "STAP16DPPS05"},
        pins=ON_PIO | {"sdo": sdo, "rows": rows, "row_select": "shift-step"},
    )
    wires = {"sdo": sdo, "rows": rows, "row_select": "step", "family": "st"}
    with hub75.board(16, 8, pi=5, pio="new", model="idle", **wires) as rig:
        with puppet(rig, config) as program:
            program.show(np.full((8, 16), 255))
            rig.fail([(2, 5 * 6 + 4)])
            faults = program.detect()["faults"]
            assert [(it["row"], it["lane"], it["output"]) for it in faults] == [(2, 4, 5)]
            assert rig.light(*rig.watch(0.02)).min() > 0.1
        assert not rig.state()["violations"]


@pytest.mark.parametrize(
    ("machines", "instructions", "pin", "words"),
    quick(
        1,
        [
            (2, 9, 4, "shown"),
            (3, 1, 4, "two of PIO's four state machines"),
            (1, 20, 4, "room for 22 of PIO's 32 instructions"),
            (1, 32, 4, "room for PIO instructions"),
            (1, 1, 18, "another program drives GPIO18"),
            (0, 1, 18, "shown"),
        ],
    ),
)
def test_beside_another_program(tmp_path, machines, instructions, pin, words):
    config = write_config(tmp_path, pins=ON_PIO)
    command = [sys.executable, "-c", NEIGHBOUR, config, machines, instructions, pin]
    with pi5() as rig:
        with running(command, rig.env, stdin=-1, stdout=-1, text=True) as process:
            assert words in process.stdout.readline()
            if words == "shown":
                assert_shows(rig)
            process.communicate("")
        assert_safe(rig)
        assert [n for n, function in enumerate(rig.board.function) if function == PIO] == [pin]
