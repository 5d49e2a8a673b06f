"""A refresh thread that was given up for hung, and then wakes, lights nothing more."""

import contextlib
import ctypes
import os
import time
from pathlib import Path

import pytest

import hub75
from puppet import puppet, span_of_pulses, write_config
from support import wait_until

# From sys/ptrace.h and sys/wait.h.
SEIZE, INTERRUPT, TO_SYSCALL, DETACH = 0x4206, 0x4207, 24, 17
MARK_SYSCALLS, AT_SYSCALL, ANY_THREAD = 1, 0x85, 0x40000000
LIBC = ctypes.CDLL(None, use_errno=True)


def refresh_thread(process):
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return next(task for task in tasks if "refres" in (task / "comm").read_text())


@contextlib.contextmanager
def held(thread):
    """Stops one thread, which no signal can, at a system call: the rig is then between changes."""

    def ptrace(request, data=0):
        failed = LIBC.ptrace(request, thread, None, ctypes.c_long(data))
        assert not failed, os.strerror(ctypes.get_errno())

    ptrace(SEIZE, MARK_SYSCALLS)
    ptrace(INTERRUPT)
    while os.WSTOPSIG(status := os.waitpid(thread, ANY_THREAD)[1]) != AT_SYSCALL:
        # The rig's traps are signals, and have to be passed on.
        ptrace(TO_SYSCALL, 0 if status >> 16 else os.WSTOPSIG(status))
    try:
        yield
    finally:
        ptrace(DETACH)


@pytest.mark.long
@pytest.mark.parametrize(
    ("pins", "board"),
    [
        ({"pulses": "software"}, {}),
        ({"pulses": "pwm"}, {"dev_mem": True}),
        ({"driver": "pio"}, {"pi": 5, "pio": "new"}),
    ],
    ids=["software", "pwm", "pio"],
)
def test_it_gives_no_light_that_the_programs_exit_could_leave_on(tmp_path, pins, board):
    panel = {"preset": "hub75", "width": 32, "height": 16}
    config = write_config(tmp_path, panel=panel, pins=pins)
    with hub75.board(32, 16, model="none", **board) as rig, puppet(rig, config) as program:
        program.show(hub75.picture(32, 16))
        span_of_pulses(rig, 5)
        thread = refresh_thread(program.process)
        with held(int(thread.name)):
            wait_until(lambda: "stalled" in str(program.ask("panel.status()")), "the failure")
            time.sleep(0.1)
            pulses = rig.board.intervals
        wait_until(lambda: not thread.exists(), "the thread's end")
        # One may have been on its way.
        assert rig.board.intervals - pulses <= 1
        assert rig.state()["outputs"] == "off" and not rig.state()["violations"]
