"""What ends each pulse of light: the PWM block, or software, which Linux can interrupt."""

import os
from collections.abc import Iterator
from pathlib import Path

from ledpanel.config import Config
from ledpanel.config.service import paths
from ledpanel.hardware.pwm import AUDIO_MODULE, MEMORY
from ledpanel.layout.connectors import BOARDS
from ledpanel.preflight.boot.changes import advice
from ledpanel.preflight.boot.configtxt import USUAL_PATH, ConfigTxt
from ledpanel.preflight.boot.needs import pwm_users
from ledpanel.preflight.finding import Finding, Level, Measured
from ledpanel.preflight.service import is_the_services

ISOLATED = Path("/sys/devices/system/cpu/isolated")
_ONE_CORE = ("pi0", "pi1")


def check_pulses(config: Config, boot: ConfigTxt) -> Iterator[Finding]:
    pins = config.pins
    yield from _bridge(config, boot)
    if pins.driver == "pio":
        return
    obstacles = list(_pwm_obstacles(config, boot))
    yield from obstacles
    if pins.pulses == "software" or boot.generation == "pi5":
        yield from _isolation(config, boot)
    elif not obstacles:
        yield Measured("pwm", "The PWM block is free to time the pulses, and may be mapped").ok()
    elif pins.pulses == "auto":
        yield from _isolation(config, boot)


def _bridge(config: Config, boot: ConfigTxt) -> Iterator[Finding]:
    name = config.pins.board
    if name and BOARDS[name].bridged:
        yield Measured(
            "hat-bridge",
            "OE reaches the HAT only over a bridge from GPIO4 to GPIO18, which cannot be seen from "
            "here. Without it nothing drives OE",
        ).skipped('Solder that bridge with the power off, or write board = "adafruit-hat".')
    elif name == "adafruit-hat" and boot.generation != "pi5":
        yield Measured(
            "hat-bridge", "The HAT has OE on GPIO4, which the PWM block cannot reach"
        ).skipped(
            "For steadier light, solder a bridge from GPIO4 to GPIO18, and write "
            'board = "adafruit-hat-pwm".'
        )


def _pwm_obstacles(config: Config, boot: ConfigTxt) -> Iterator[Finding]:
    if config.pins.pulses == "software":
        return
    demanded = config.pins.pulses == "pwm"
    level: Level = "error" if demanded else "warning"
    result = "the panel will not start" if demanded else "software times the pulses instead"
    if boot.generation == "pi5":
        if demanded:
            yield Measured("pwm", "A Pi 5 lacks the PWM block of the earlier models").problem(
                level, result, 'Remove [pins] pulses, and try driver = "pio".'
            )
        return
    if boot.generation is None:
        yield Measured(
            "pwm", "Pulses from the PWM block need a Pi 0 to 4, /dev/mem, and no analogue audio"
        ).skipped(
            f"Set `dtparam=audio=off` in {USUAL_PATH}, and run `sudo ledpanel install-service "
            "--pwm`."
        )
        return
    if changes := pwm_users(config, boot):
        yield Measured("pwm", "Analogue audio or an overlay uses the PWM block").problem(
            level, "it cannot time the pulses too", f"{advice(changes)}. USB audio is unaffected."
        )
    elif AUDIO_MODULE.exists():
        yield Measured(
            "pwm", "The analogue audio driver is loaded, and uses the PWM block"
        ).problem(
            level,
            result,
            f"With `dtparam=audio=off` in {boot.path or USUAL_PATH}, put `blacklist snd_bcm2835` "
            "in /etc/modprobe.d/ledpanel.conf, then reboot.",
        )
    # The service never runs as root, whoever runs the check.
    for_service = is_the_services(config) and paths.is_installed()
    if not (paths.PWM_GRANT.exists() if for_service else os.access(MEMORY, os.R_OK | os.W_OK)):
        who = "the service" if for_service else "this user"
        yield Measured("pwm", f"The PWM block needs {MEMORY}, which {who} may not open").problem(
            level,
            result,
            "Run `sudo ledpanel install-service --pwm` and use the service, or set [pins] "
            'pulses = "software".',
        )


def _isolation(config: Config, boot: ConfigTxt) -> Iterator[Finding]:
    """A late end to a pulse shows most where a row has only a share of the time."""
    if boot.generation in _ONE_CORE or not (config.pins.data or config.layout.scan_rows > 1):
        return
    cpu = config.refresh.cpu
    isolated = _isolated_cores() if boot.generation else set()
    if isolated and cpu in (None, *isolated) and (cpu is not None or config.pins.data):
        yield Measured("isolation", "The refresh has a core of its own").ok()
        return
    found = Measured("isolation", "Software times the pulses, on a core that Linux also uses")
    if isolated:
        remedy = f"Set [refresh] cpu = {max(isolated)}, the core that is isolated."
    else:
        # Core 0 has to take the interrupts.
        core = cpu if cpu in (1, 2, 3) else 3
        others = "0-2" if core == 3 else ",".join(str(n) for n in range(4) if n != core)
        remedy = (
            f"Add `isolcpus={core} irqaffinity={others}` to the one line of "
            f"{(boot.path or USUAL_PATH).with_name('cmdline.txt')}, set [refresh] cpu = {core}, "
            "and reboot."
        )
    if boot.generation is None:
        yield Measured("isolation", "Software times the pulses, best on an isolated core").skipped(
            remedy
        )
    else:
        yield found.problem("warning", "an interrupt can make a row flash", remedy)


def _isolated_cores() -> set[int]:
    try:
        spans = [span.split("-") for span in ISOLATED.read_text().strip().split(",") if span]
        return {core for span in spans for core in range(int(span[0]), int(span[-1]) + 1)}
    except (OSError, ValueError):
        return set()
