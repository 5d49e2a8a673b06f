"""What the guided set-up has been told, and the changes to the system that follow from it."""

import os
import secrets
import socket
import sys
from dataclasses import dataclass, field
from pathlib import Path

from ledpanel.cli.init.draft import Draft, write_new
from ledpanel.cli.init.questions import say
from ledpanel.config import DEFAULT_PATH
from ledpanel.config.service.paths import MANUAL, PICTURES, UNIT
from ledpanel.config.service.web import DEFAULT_PORT
from ledpanel.daemon.system import install
from ledpanel.preflight.boot import changes
from ledpanel.preflight.service import USER

SYSTEM = Path("/")
_TOKEN_FILE = "token"
_ANNOUNCEMENT = Path("/etc/avahi/services/ledpanel.service")
_ANNOUNCEMENT_TEXT = f"""\
<?xml version="1.0" standalone="no"?>
<!DOCTYPE service-group SYSTEM "avahi-service.dtd">
<!-- Written by `ledpanel init`. Keep the port as in [web]. -->
<service-group>
  <name replace-wildcards="yes">LED panel on %h</name>
  <service protocol="ipv4">
    <type>_http._tcp</type>
    <port>{DEFAULT_PORT}</port>
    <txt-record>path=/</txt-record>
  </service>
</service-group>
"""


@dataclass
class Setup:
    root: Path
    path: Path
    # False for a config of the user's own, from $LEDPANEL_CONFIG.
    for_service: bool
    # False also where the service could not run this Python.
    installs: bool
    # None where the existing config is kept.
    draft: Draft | None = None
    boot_changes: list[changes.Change] = field(default_factory=list)
    # A pin or the bus is not the panel's until config.txt is changed by hand.
    blocked: bool = False
    # An interface has one of the pins at this moment, whatever config.txt says.
    pins_taken: bool = False
    page: bool = False
    service: bool = False
    pwm: bool = False
    member: str | None = None


def carry_out(setup: Setup) -> int:
    token_file, token = setup.path.with_name(_TOKEN_FILE), secrets.token_hex(16)
    if setup.draft:
        if (
            setup.for_service
            and install.is_running(setup.root)
            and install.is_installed(setup.root)
        ):
            # It still has the old wiring, with which it can leave that panel dark.
            install.run("systemctl", "stop", UNIT.name)
        setup.path.parent.mkdir(parents=True, exist_ok=True)
        if setup.page:
            _set_aside(token_file)
            token_file.touch(0o600, exist_ok=False)
            token_file.write_text(f"{token}\n")
            setup.draft.add("web", enabled=True, host="0.0.0.0", token_file=_TOKEN_FILE)
        text = setup.draft.text(private=not setup.for_service)
        _set_aside(setup.path)
        write_new(setup.path, text)
        say(f"Wrote {setup.path}.")
    for backup in changes.apply(setup.boot_changes):
        say(f"Changed the boot settings. The old ones are in {backup}.")
    if setup.installs:
        _install(setup, token_file)
    if setup.for_service and install.is_packaged(setup.root):
        say(f"The manual, which messages call docs/, is in {MANUAL}.")
    if setup.page:
        host = socket.gethostname().partition(".")[0] if setup.root == SYSTEM else "raspberrypi"
        say(f"The page will be at http://{host}.local:{DEFAULT_PORT}/#token={token}")
        say(f"That link has the token, which is kept in {token_file}.")
    return _start(setup)


def _set_aside(file: Path) -> None:
    if os.path.lexists(file):
        say(f"Kept the old {file.name} as {file.rename(changes.backup_name(file))}.")


def _install(setup: Setup, token_file: Path) -> None:
    root = setup.root
    if not install.is_installed(root):
        print(*install.install(root, Path(sys.executable)), sep="\n")
    if setup.page and (group := install.group_id(root)) is not None and os.geteuid() == 0:
        os.chown(token_file, 0, group)
        token_file.chmod(0o640)
    announcement = install.under(root, _ANNOUNCEMENT)
    if setup.page and announcement.parent.is_dir():
        announcement.write_text(_ANNOUNCEMENT_TEXT)
        say("Avahi announces the page on your network.")
    elif setup.draft:
        announcement.unlink(missing_ok=True)
    if setup.pwm:
        print(*install.allow_pwm(root), sep="\n")
    if setup.member:
        install.run("usermod", "-aG", USER, "--", setup.member)
        say(f"{setup.member} can control the sign from the next login.")


def _start(setup: Setup) -> int:
    say()
    if not setup.installs:
        say("Next: `ledpanel check`, then `ledpanel identify` and `ledpanel run`.")
        return 0
    running = install.is_running(setup.root)
    systemctl = ["systemctl"] if running else ["systemctl", f"--root={setup.root}"]
    if not setup.service:
        if setup.draft:
            # An earlier set-up's service must not take up this config unasked.
            install.run(*systemctl, "disable", UNIT.name)
        say("When `ledpanel check` finds no error, run `sudo systemctl enable --now ledpanel`.")
        return 0
    install.run(*systemctl, "enable", UNIT.name)
    if setup.boot_changes or setup.pins_taken or not running:
        say("The sign starts at the next boot" + (": run `sudo reboot`." if running else "."))
    else:
        install.run(*systemctl, "restart", UNIT.name)
        say("The service is started. `ledpanel status` tells what it shows.")
    say(
        "`ledpanel check` and `ledpanel identify` find mistakes. To play the pictures in "
        f"{PICTURES}, or for another brightness, edit {DEFAULT_PATH}."
    )
    return 0
