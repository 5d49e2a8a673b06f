"""The SPI clock that a Pi really makes, and the picture that it allows."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ledpanel.config import Config
from ledpanel.preflight.finding import Finding, Measured


@dataclass(frozen=True)
class CoreClock:
    """The clock from which a Pi divides SCLK, under load and when idle."""

    family: str
    turbo_mhz: int
    idle_mhz: int
    # The sections of config.txt that apply; None where config.txt has no say.
    filters: tuple[str, ...] | None

    def spi_hz(self, requested_hz: int) -> float:
        """The divider is the next even number up."""
        core_hz = self.turbo_mhz * 10**6
        return core_hz / (2 * math.ceil(core_hz / requested_hz / 2))


PI_3 = CoreClock("Pi 3", 400, 250, ("pi3",))
PI_4 = CoreClock("Pi 4", 500, 200, ("pi4",))
PI_5 = CoreClock("Pi 5", 200, 200, None)
_BY_MODEL = {
    r"(Pi|Module) 5": PI_5,
    r"Pi 400": replace(PI_4, filters=("pi4", "pi400")),
    r"Module 4": replace(PI_4, filters=("pi4", "cm4")),
    r"Pi 4": PI_4,
    r"(Pi|Module) 3": PI_3,
    r"Zero 2": CoreClock("Pi Zero 2", 400, 250, ("pi0", "pi0w", "pi02")),
    r"Zero": CoreClock("Pi Zero", 400, 250, ("pi0",)),
}
_EARLY_PI = CoreClock("Pi 1 or 2", 250, 250, ())


def core_clock(model: str, config_txt: str) -> CoreClock:
    """The model's clock, as changed by the firmware's config.txt."""
    clock = next((c for pattern, c in _BY_MODEL.items() if re.search(pattern, model)), _EARLY_PI)
    if clock.filters is None:
        return clock
    settings = dict(_settings(config_txt, ("all", *clock.filters)))
    turbo = settings.get("core_freq") or clock.turbo_mhz
    fixed = settings.get("force_turbo") or settings.get("core_freq_fixed")
    idle = turbo if fixed else min(settings.get("core_freq_min") or clock.idle_mhz, turbo)
    return replace(clock, turbo_mhz=turbo, idle_mhz=idle)


def _settings(config_txt: str, filters: tuple[str, ...]) -> Iterator[tuple[str, int]]:
    applies = True
    for line in config_txt.splitlines():
        if section := re.match(r"\s*\[(.*?)\]", line):
            applies = section[1].lower() in filters
        elif applies and (setting := re.match(r"\s*(\w+)\s*=\s*([0-9]{1,5})\b", line)):
            yield setting[1], int(setting[2])


def achieved_clocks(config: Config, clock: CoreClock | None) -> dict[str, float]:
    """By model: this Pi's, or without one those of the usual models."""
    clocks = [clock] if clock else [PI_3, PI_4, PI_5]
    return {each.family: each.spi_hz(config.spi.speed_hz) for each in clocks}


def spi_clock(config: Config, clock: CoreClock | None) -> Finding:
    # A request above the limit never gets here, and the divider only rounds it down.
    chip, achieved = config.chip, achieved_clocks(config, clock)
    results = ", ".join(f"{hz / 1e6:.3g} MHz on a {family}" for family, hz in achieved.items())
    message = (
        f"Asking for {config.spi.speed_hz / 1e6:g} MHz gives {results}; a chain of {chip.name} "
        f"follows up to {chip.max_clock_hz / 1e6:.3g} MHz"
    )
    figures = {"achieved_hz": min(achieved.values()), "max_clock_hz": chip.max_clock_hz}
    return Measured("spi-clock", message, figures).ok()


def core_scaling(clock: CoreClock) -> Finding:
    figures = {"turbo_mhz": clock.turbo_mhz, "idle_mhz": clock.idle_mhz}
    if clock.idle_mhz == clock.turbo_mhz:
        message = f"SPI runs from a steady {clock.turbo_mhz} MHz"
        return Measured("core-clock", message, figures).ok()
    message = f"The core clock moves between {clock.idle_mhz} and {clock.turbo_mhz} MHz"
    return Measured("core-clock", message, figures).problem(
        "warning",
        f"when the Pi is idle SPI slows to {clock.idle_mhz / clock.turbo_mhz:.0%}, which costs "
        "refresh rate and light",
        f"Add core_freq={clock.turbo_mhz} and core_freq_min={clock.turbo_mhz} to "
        "/boot/firmware/config.txt, and reboot.",
    )
