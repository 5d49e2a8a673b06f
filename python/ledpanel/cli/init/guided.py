"""`sudo ledpanel init` without options: from a bare Pi to a running sign.

Every question comes before the first change, so breaking off leaves the system as it was.
"""

import os
import sys
from pathlib import Path

from ledpanel import preflight
from ledpanel.cli.init.questions import ask_for_panel, confirm, say
from ledpanel.cli.init.setup import SYSTEM, Setup, carry_out
from ledpanel.cli.init.wires import paragraph, wiring
from ledpanel.config import DEFAULT_PATH, Config, config_location, load_config
from ledpanel.config.settings import Wiring
from ledpanel.daemon.system import install
from ledpanel.errors import InputError
from ledpanel.hardware import board, pio
from ledpanel.preflight.boot import changes
from ledpanel.preflight.boot.configtxt import USUAL_PATH, ConfigTxt
from ledpanel.preflight.boot.needs import needed_changes
from ledpanel.preflight.claims import running_clashes
from ledpanel.preflight.clock import divides_core_clock, steadying
from ledpanel.preflight.electrics import check_electrics
from ledpanel.preflight.electrics.levels import board_shifts, logic_volts
from ledpanel.preflight.pins import oe_resistor

_FIRST_BRIGHTNESS = 0.25


def run(root: Path | None) -> int:
    for_service = root is not None or config_location() == DEFAULT_PATH
    root = root.absolute() if root else SYSTEM
    if not root.is_dir():
        raise InputError(f"there is no folder {root}; --root takes that of a mounted system")
    if for_service and root == SYSTEM and os.geteuid() != 0:
        raise InputError(
            "setting up the sign needs root: run `sudo ledpanel init`. For a config of your own, "
            "run `ledpanel init --config panel.toml`"
        )
    path = install.under(root, DEFAULT_PATH) if for_service else config_location()
    setup = Setup(root, path, for_service, installs=for_service and _can_install(root))
    say("Enter takes the answer in [brackets]. Nothing is changed until the last question.")
    say()
    config = _ask_about_panel(setup)
    boot = ConfigTxt.read(board.model(), root)
    _ask_about_boot(setup, config, boot)
    _ask_about_service(setup, config, boot)
    say()
    umask = os.umask(0o022)
    try:
        return carry_out(setup)
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
    finally:
        os.umask(umask)


def _can_install(root: Path) -> bool:
    try:
        if not install.is_installed(root):
            install.check_interpreter(Path(sys.executable))
    except InputError as error:
        say(f"This will set up no service, as {error}.")
        return False
    return True


def _ask_about_panel(setup: Setup) -> Config:
    exists = os.path.lexists(setup.path)
    if exists and not confirm(f"{setup.path} exists. Replace it, keeping a backup?", usual=False):
        return load_config(setup.path)
    setup.draft = draft = ask_for_panel()
    config = draft.config()
    print(f"\nThat is {config.summary}.\n", *wiring(config), "", sep="\n")
    volts = logic_volts(config)
    if volts is None:
        volts = 3.3 if confirm("Do the chips run from 3.3 V, not 5 V?", usual=False) else 5.0
        draft.add("electrical", vdd_v=volts)
    if volts > 3.3 and not board_shifts(config):
        shifted = confirm("Do all signals go through a level shifter?", usual=False)
        draft.add("electrical", level_shifter=shifted)
    if config.preset and not config.pins.data:
        draft.add("electrical", sdo="unconnected")
    fitted = confirm(f"Has OE its {oe_resistor(config)}?", usual=False)
    draft.add("electrical", oe_resistor=fitted)
    if _pio_would_help(config):
        say("This Pi's PIO stops rows from flashing. It has been tried only on a model of the Pi.")
        if confirm("For steadier light, let PIO drive the panel?", usual=False):
            draft.add("pins", driver="pio")
    # Until the supply has proved itself.
    draft.sections["picture"] = {"brightness": _FIRST_BRIGHTNESS} | draft.sections.get(
        "picture", {}
    )
    draft.add("playlist", clock="%H:%M")
    return draft.config()


def _pio_would_help(config: Config) -> bool:
    usable = pio.has_block() and pio.DEVICE.exists() and pio.has_wires(Wiring.of(config))
    return usable and config.layout.scan_rows > 1


def _ask_about_boot(setup: Setup, config: Config, boot: ConfigTxt) -> None:
    setup.pins_taken = install.is_running(setup.root) and bool(running_clashes(config, boot))
    wanted = list(needed_changes(config, boot))
    essential = any(need.essential for need in wanted)
    steps = [(need.reason, need.changes) for need in wanted]
    if boot.generation and divides_core_clock(config) and (steady := steadying(boot)):
        steps.append(("SPI slows down while the Pi is idle", steady))
    if not steps:
        return
    say()
    for reason, its_changes in steps:
        print(paragraph(f"- {reason}. {changes.in_words(its_changes)}.", "  "))
    if boot.path is None:
        say(f"There is no {USUAL_PATH} here, so make these changes on the Pi yourself.")
    elif confirm("Make these changes, keeping a backup?", usual=False):
        setup.boot_changes = [change for _, its_changes in steps for change in its_changes]
    else:
        setup.blocked = essential


def _ask_about_service(setup: Setup, config: Config, boot: ConfigTxt) -> None:
    say()
    if setup.draft:
        question = "Serve the control page to your network, behind a fresh token?"
        setup.page = confirm(question, usual=True)
    if not setup.installs:
        return
    if errors := [each for each in check_electrics(config, None) if each.level == "error"]:
        _show(errors)
        setup.blocked = True
    if setup.blocked:
        say("The service will be installed, but not started, as that could do harm.")
    else:
        setup.service = confirm("Is the panel wired? Start the sign, now and at boot?", usual=True)
    if config.pins.pulses != "software" and boot.generation != "pi5":
        question = "For steadier light, may the service open /dev/mem for an instant as it starts?"
        setup.pwm = confirm(question, usual=False)
    user = os.environ.get("SUDO_USER", "root")
    if user != "root" and install.is_running(setup.root):
        allowed = confirm(f"Let {user} control the sign without sudo?", usual=True)
        setup.member = user if allowed else None


def _show(findings: list[preflight.Finding]) -> None:
    for finding in findings:
        print(paragraph(f"- {finding.message} {finding.remedy or ''}", "  "))
