"""`ledpanel demo`: a built-in animation on a simulated panel."""

import argparse
import contextlib
import sys

from ledpanel.cli.drawing import positive_number
from ledpanel.cli.session import add_simulator_arguments, open_panel
from ledpanel.demo import SECONDS, demo_config, demo_picture
from ledpanel.preview import TerminalPreview


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=positive_number, default=SECONDS, metavar="S", help="default: %(default)g"
    )
    add_simulator_arguments(parser)


def run(args: argparse.Namespace) -> int:
    args.simulate = True
    config = demo_config()
    with open_panel(args, config) as panel:
        with contextlib.suppress(KeyboardInterrupt):
            panel.play(demo_picture, seconds=args.seconds)
        panel.wait_for_refresh()
        status = panel.status()
        if panel.simulator and not sys.stdout.isatty() and not args.no_preview:
            TerminalPreview(sys.stdout).draw(panel.simulator.snapshot())
    print(
        f"Simulated {panel.width}x{panel.height} RGB panel of {config.chip.name}: "
        f"{status.bits} bits at {status.refresh_hz:.0f} Hz, lit {status.duty:.0%} of the time, "
        f"{status.refreshes:,} refreshes"
    )
    return 0
