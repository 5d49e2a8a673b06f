"""The yardstick: a 16x16 ramp in 11 planes, as one would write it with spidev and gpiozero."""

import sys
import threading
import time

import gpiozero
import spidev

PLANES, LSB_NS = 11, 1020


def code(value: int) -> int:
    lightness = value / 2.55
    light = lightness / 903.3 if lightness <= 8 else ((lightness + 16) / 116) ** 3
    return round(light * (2**PLANES - 1))


def work() -> None:
    while True:
        pass


planes = [
    sum((code(n) >> plane & 1) << n for n in range(256)).to_bytes(32, "big")
    for plane in range(PLANES)
]
spi = spidev.SpiDev()
spi.open(0, 0)
spi.max_speed_hz = 10_000_000
latch = gpiozero.OutputDevice(25)
enable = gpiozero.OutputDevice(5, active_high=False)
if "busy" in sys.argv:
    threading.Thread(target=work, daemon=True).start()
print("ready", flush=True)
while True:
    for index, plane in enumerate(planes):
        spi.writebytes2(plane)
        latch.on()
        latch.off()
        enable.on()
        end = time.monotonic_ns() + (LSB_NS << index)
        while time.monotonic_ns() < end:
            pass
        enable.off()
