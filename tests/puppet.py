"""A user's program on the rig, fed one line of Python at a time."""

import contextlib
import json
import subprocess
import sys
import time

import numpy as np

from support import running, wait_until

SCRIPT = """
import json, sys
import numpy as np
import ledpanel
from PIL import Image

panel = ledpanel.Panel.open(sys.argv[1])
print("null", flush=True)
for line in sys.stdin:
    try:
        answer = eval(line)
    except ledpanel.LedPanelError as error:
        answer = {"error": type(error).__name__, "message": str(error)}
    print(json.dumps(answer, default=str), flush=True)
"""
SAFE = {"outputs": "off", "sclk_on_spi": True, "in_detection_mode": False, "violations": {}}


class Puppet:
    def __init__(self, process):
        self.process = process
        assert process.stdout.readline(), "the panel did not open"

    def tell(self, expression):
        print(expression, file=self.process.stdin, flush=True)

    def ask(self, expression):
        self.tell(expression)
        return json.loads(self.process.stdout.readline())

    def show(self, array):
        self.ask(f"panel.show(np.array({np.asarray(array).tolist()}, 'uint8'))")
        self.ask("panel.wait_for_refresh()")

    def detect(self):
        return self.ask("panel.detect().to_dict()")


@contextlib.contextmanager
def puppet(rig, config, env=None, **options):
    command = [sys.executable, "-c", SCRIPT, config]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with running(command, {**rig.env, **(env or {})}, **pipes, **options) as process:
        yield Puppet(process)


def write_config(folder, **sections):
    """Sections as dicts. The panel is a 16x16 of STAP16DPPS05 unless it names a preset or map."""
    panel = sections.pop("panel", {})
    if "preset" not in panel:
        size = {} if "map" in panel else {"width": 16, "height": 16}
        panel = {"chip": "STAP16DPPS05", **size, **panel}
    sections.setdefault("daemon", {"socket": "none.sock"})
    lines = []
    for name, keys in {"panel": panel, **sections}.items():
        lines += [f"[{name}]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    path = folder / "panel.toml"
    path.write_text("\n".join(lines) + "\n")
    return path


def span(seconds):
    start = time.monotonic_ns()
    time.sleep(seconds)
    return start, time.monotonic_ns()


def span_of_pulses(rig, count):
    start, first = rig.now(), rig.board.intervals
    wait_until(lambda: rig.board.intervals >= first + count, f"{count} pulses")
    return start, rig.now()


def assert_safe(rig):
    state = rig.state()
    assert {key: state[key] for key in SAFE} == SAFE, state
