"""`ledpanel check`: the pre-flight check."""

import argparse
import json
import shutil
import textwrap
from collections.abc import Sequence

from ledpanel import preflight
from ledpanel.config import Config, load_config
from ledpanel.preflight import Finding

_MARGIN = 23


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with 1 if it finds an error, and with 0 if it finds only warnings."
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def run(args: argparse.Namespace) -> int:
    config = load_config(args.config)
    findings = list(preflight.check(config))
    ok = all(finding.level != "error" for finding in findings)
    if args.json:
        report = {"ok": ok, "findings": [finding.to_dict() for finding in findings]}
        print(json.dumps(report, indent=2))
    else:
        _print_report(config, findings)
    return 0 if ok else 1


def _print_report(config: Config, findings: Sequence[Finding]) -> None:
    print(f"{config.path}: {config.summary}\n")
    for finding in findings:
        level = finding.level.upper() if finding.level in ("warning", "error") else finding.level
        print(_paragraph(f"{level:<8} {finding.topic}", finding.message))
        if finding.remedy:
            print(_paragraph("", f"Fix: {finding.remedy}"))
    levels = [finding.level for finding in findings]
    errors, warnings = levels.count("error"), levels.count("warning")
    print(
        f"\n{errors} error{'s' * (errors != 1)}, {warnings} warning{'s' * (warnings != 1)}, "
        f"{levels.count('skipped')} skipped."
    )


def _paragraph(label: str, text: str) -> str:
    # In a pipe each finding stays on one line, for grep.
    columns = shutil.get_terminal_size(fallback=(1000, 0)).columns
    return textwrap.fill(
        text,
        max(columns, 60),
        initial_indent=label.ljust(_MARGIN),
        subsequent_indent=" " * _MARGIN,
        break_long_words=False,
        break_on_hyphens=False,
    )
