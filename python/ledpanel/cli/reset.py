"""`ledpanel reset`."""

import argparse

from ledpanel.hardware.reset import reset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "For use after a kill. It works even if the config has since been broken."


def run(args: argparse.Namespace) -> int:
    reset(args.config)
    return 0
