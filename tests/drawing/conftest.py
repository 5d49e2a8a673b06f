"""The three places where something can be shown, each with a way to see its light."""

import contextlib
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rig import Rig
from support import LEDPANEL, ledpanel, running, wait_until

WIDTH, HEIGHT = 16, 8


class Bench:
    """A 16x8 mono panel on the virtual Pi. Its playlist lights the bottom right LED alone."""

    def __init__(self, folder, rig):
        self.rig = rig
        self.config = folder / "panel.toml"
        self.config.write_text(
            f'[panel]\nchip = "STP16CPC26"\nwidth = {WIDTH}\nheight = {HEIGHT}\n'
            f'[detect]\ninterval_s = 0\n[daemon]\nsocket = "control.sock"\nstate_dir = "state"\n'
            '[[playlist]]\npath = "playlist.png"\n'
        )
        self.env = {**rig.env, "LEDPANEL_CONFIG": str(self.config)}
        self.playlist = {(WIDTH - 1, HEIGHT - 1)}
        self.picture(self.playlist).save(folder / "playlist.png")

    @staticmethod
    def picture(points):
        image = Image.new("RGB", (WIDTH, HEIGHT))
        for point in points:
            image.putpixel(point, (255, 255, 255))
        return image

    @staticmethod
    def points(image):
        return {(int(x), int(y)) for y, x in np.argwhere(np.asarray(image.convert("L")) > 127)}

    def history(self):
        """Each set of LEDs that has been lit together, in order, without repeats or darkness."""
        bits = self.rig.bits(self.rig.pulses(0, time.monotonic_ns()))
        bits = bits[bits.any(axis=1)]
        changes = np.diff(bits, axis=0, prepend=2).any(axis=1)
        return [
            {(int(output) % WIDTH, int(output) // WIDTH) for output in np.flatnonzero(latched)}
            for latched in bits[changes]
        ]

    def wait_for(self, points):
        wait_until(lambda: self.history()[-1:] == [points], f"{sorted(points)} to be lit")

    def run(self, *args, **options):
        return ledpanel(*args, env=self.env, **options)

    def start(self, *args, **options):
        return running([*LEDPANEL, *args], self.env, stderr=subprocess.PIPE, **options)

    @contextlib.contextmanager
    def daemon(self):
        with running([*LEDPANEL, "run"], self.env):
            self.wait_for(self.playlist)
            wait_until(lambda: self.run("status").returncode == 0, "the daemon to listen")
            yield

    def is_dark(self):
        return self.rig.state()["outputs"] == "off"

    def is_untouched(self):
        state = self.rig.state()
        return state["transfers"] == state["register_writes"] == 0


@pytest.fixture
def bench():
    # Not tmp_path, which can be too long for a socket.
    with tempfile.TemporaryDirectory() as folder, Rig(WIDTH * HEIGHT) as rig:
        yield Bench(Path(folder), rig)
