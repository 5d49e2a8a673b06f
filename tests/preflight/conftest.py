"""A Pi that exists only as files and answers, for the checks that merely look."""

import os
import types
from pathlib import Path

import pytest

from ledpanel import preflight
from ledpanel.config import parse_config
from ledpanel.config.service import paths
from ledpanel.hardware import board
from ledpanel.preflight import pulses
from ledpanel.preflight.boot import configtxt

MODELS = {3: "Pi 3 Model B Plus", 4: "Pi 4 Model B", 5: "Pi 5 Model B", 0: "Pi Zero W"}


class Pi:
    def __init__(self, folder):
        self.folder, self.config_txt = folder, folder / "config.txt"
        self.number, self.nodes, self.functions, self.holders = 4, [], {}, {}

    @property
    def model(self):
        return f"Raspberry {MODELS[self.number]} Rev 1.0"

    def function(self, pin):
        return self.functions.get(pin, 5 if self.number == 5 else 0)

    def check(self, topic, sections, config_txt=None, path=None):
        if config_txt is not None:
            self.config_txt.write_text(config_txt)
        return [f for f in preflight.check(parse_config(sections, path)) if f.topic == topic]


@pytest.fixture
def pi(monkeypatch, tmp_path):
    pi, listdir = Pi(tmp_path), os.listdir
    monkeypatch.setattr(board, "model", lambda: pi.model)
    monkeypatch.setattr(board, "find_gpiochip", lambda: 0)
    monkeypatch.setattr(board, "find_gpiomem", lambda: Path(os.devnull))
    monkeypatch.setattr(board, "line_user", pi.holders.get)
    registers = types.SimpleNamespace(function=pi.function)
    monkeypatch.setattr(board, "open_registers", lambda: registers)
    monkeypatch.setattr(os, "listdir", lambda path: pi.nodes if path == "/dev" else listdir(path))
    monkeypatch.setattr(configtxt, "_PATHS", (pi.config_txt,))
    for module, names in {
        pulses: ("MEMORY", "AUDIO_MODULE", "ISOLATED"),
        paths: ("UNIT", "PACKAGED_UNIT", "PWM_GRANT"),
    }.items():
        for name in names:
            monkeypatch.setattr(module, name, tmp_path / name.lower())
    return pi
