"""What stands between a new Pi and a picture: each has its own message, and nothing lights."""

import ctypes
import os
import subprocess
import sys

import numpy as np
import pytest

from puppet import puppet, span_of_pulses, write_config
from rig import Rig
from support import ledpanel, running

PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, CAP_SYS_NICE = 24, 1, 23


def without_privileges():
    """Root ignores file modes and real-time limits unless it gives these up."""
    for capability in (CAP_DAC_OVERRIDE, CAP_SYS_NICE):
        ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, capability, 0, 0, 0)


def refusal(rig, config, env=None, **options):
    done = ledpanel("text", "hi", "--config", config, env={**rig.env, **(env or {})}, **options)
    assert done.returncode == 3
    return done.stderr


def hiding(tmp_path, *modules):
    for module in modules:
        (tmp_path / f"{module}.py").write_text("raise ImportError('not installed')")
    return {"PYTHONPATH": str(tmp_path)}


def test_spi_not_enabled(tmp_path):
    with Rig(256) as rig:
        (rig.root / "dev/spidev0.0").unlink()
        assert "dtparam=spi=on" in refusal(rig, write_config(tmp_path))
        assert rig.state()["outputs"] == "floating"


@pytest.mark.parametrize(
    ("device", "group"), [("spidev0.0", "spi"), ("gpiochip0", "gpio"), ("gpiomem", "gpio")]
)
def test_a_missing_group(tmp_path, device, group):
    with Rig(256) as rig:
        node = rig.root / "dev" / device
        # The rig itself needs the original, so the name gets a file of its own.
        node.unlink()
        node.touch(0)
        message = refusal(rig, write_config(tmp_path), preexec_fn=without_privileges)
        assert device in message and "usermod -aG" in message
        assert os.getegid() or f"-aG {group} " in message


def test_a_pin_in_use(tmp_path):
    holder = "import lgpio; lgpio.gpio_claim_input(lgpio.gpiochip_open(0), 5); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": tmp_path}
    with Rig(256) as rig, running([sys.executable, "-uc", holder], rig.env, **pipes) as process:
        process.stdout.readline()
        assert "GPIO5 is in use by 'lg'" in refusal(rig, write_config(tmp_path))
        assert rig.board.transfers == rig.board.register_writes == 0


@pytest.mark.parametrize(
    ("module", "remedy"),
    [("lgpio", "python3-lgpio"), ("gpiozero", "install gpiozero"), ("spidev", "install spidev")],
)
def test_a_missing_library(tmp_path, module, remedy):
    with Rig(256, pi=5) as rig:
        assert remedy in refusal(rig, write_config(tmp_path), hiding(tmp_path, module))


def test_simulating_needs_no_gpio_library(tmp_path):
    env = {**os.environ, **hiding(tmp_path, "lgpio", "gpiozero", "spidev", "numpy")}
    done = ledpanel("detect", "--simulate", "--config", write_config(tmp_path), env=env)
    assert done.returncode == 0 and "256 tested" in done.stdout


def test_without_gpiomem_auto_falls_back_and_registers_refuses(tmp_path):
    with Rig(256) as rig:
        (rig.root / "dev/gpiomem").unlink()
        with puppet(rig, write_config(tmp_path)) as program:
            assert program.ask("panel.status().bus") == "gpiozero"
        assert "gpiomem" in refusal(rig, write_config(tmp_path, pins={"driver": "registers"}))


def test_another_pin_factory_is_used_when_named(tmp_path):
    config = write_config(tmp_path, pins={"driver": "gpiozero"})
    with Rig(256) as rig, puppet(rig, config, {"GPIOZERO_PIN_FACTORY": "mock"}) as program:
        program.show(np.full((16, 16), 128))
        history = "__import__('gpiozero').Device.pin_factory.pin(5).states"
        assert program.ask(f"sum(not level for _, level in {history})") > 2
        assert rig.state()["outputs"] == "floating"


def test_an_unprivileged_user_in_a_read_only_folder_gets_a_picture(tmp_path):
    config = write_config(tmp_path)
    options = {"cwd": "/proc", "preexec_fn": without_privileges}
    with Rig(256) as rig, puppet(rig, config, **options) as program:
        program.show(np.full((16, 16), 128))
        assert rig.light(*span_of_pulses(rig, 50)).min() > 0
        assert program.ask("__import__('os').getcwd()") == "/proc"


def test_a_second_process_is_told_and_disturbs_nothing(tmp_path):
    picture = np.eye(16) * 200
    with Rig(256) as rig, puppet(rig, write_config(tmp_path)) as program:
        program.show(picture)
        start, _ = span_of_pulses(rig, 1)
        (other := tmp_path / "other").mkdir()
        assert f"in use by process {program.process.pid}" in refusal(
            rig, write_config(other, spi={"speed_hz": 1_000_000})
        )
        assert program.ask("ledpanel.Panel.open(sys.argv[1])")["error"] == "PanelBusyError"
        _, end = span_of_pulses(rig, 100)
        assert ((rig.light(start, end)[0] > 0) == (picture.ravel() > 0)).all()
        assert rig.board.spi_speed_hz == 10_000_000 and not rig.state()["violations"]


def test_a_core_that_does_not_exist(tmp_path):
    config = write_config(tmp_path, refresh={"cpu": 1000})
    with Rig(256) as rig:
        done = ledpanel("text", "hi", "--config", config, env=rig.env)
        assert done.returncode == 2 and "[refresh] cpu" in done.stderr
