"""The package's life under a real systemd. scripts/test-vm.sh runs this at each boot.

The steps run in order, and most leave the service showing the playlist's one dot.
"""

import json
import os
import re
import signal
import sys
import time
import traceback
import urllib.request
from pathlib import Path

from machine import (
    CONFIG,
    HERE,
    Journal,
    Pi,
    capabilities,
    converse,
    drop_in,
    realtime_threads,
    remove_drop_in,
    sh,
    status,
    unit,
    wait,
)
from PIL import Image

from rig import PWM

APT = "DEBIAN_FRONTEND=noninteractive apt-get --yes"
PROGRESS = HERE / "progress"
STORE = Path("/var/lib/ledpanel/faults.db")
PANEL = """
[panel]
chip = "STAP16DPPS05"
width = 16
height = 16
"""
# Two planes keep the emulated refresh cheap.
REST = """
[picture]
bits = 2
refresh_hz = 60
[detect]
interval_s = 0
[daemon]
remember = true
[[playlist]]
path = "/srv/ledpanel"
seconds = 3600
"""
ANSWERS = {"Which panel": "own", "not 5 V": "yes", "Has OE": "yes"}
DOT = 3
CAP_NET_BIND_SERVICE = 1 << 10

pi = Pi()


def dot(path, x):
    image = Image.new("L", (16, 16))
    image.putpixel((x, 0), 255)
    image.save(path)


def configure(more="", panel=PANEL):
    CONFIG.parent.mkdir(exist_ok=True)
    CONFIG.write_text(panel + REST + more)


def fetch_status(port, token):
    url, headers = f"http://127.0.0.1:{port}/v1/status", {"Authorization": f"Bearer {token}"}
    assert json.load(urllib.request.urlopen(urllib.request.Request(url, headers=headers)))["width"]


def installing_touches_no_pin():
    assert "sudo ledpanel init" in sh(f"{APT} install {HERE}/first.deb")
    assert unit("UnitFileState") == "disabled"
    sh("systemctl start ledpanel")
    assert (unit("ActiveState"), unit("ConditionResult")) == ("inactive", "no")
    assert pi.is_untouched(), pi.rig.state()
    assert {"spi", "gpio"} <= set(sh("id -Gn ledpanel").split())
    assert sh("systemd-analyze verify --man=no ledpanel.service") == ""
    sh("udevadm verify /usr/lib/udev/rules.d/60-ledpanel.rules")
    sh("python3 -I -c 'import ledpanel; ledpanel.Panel'")
    completing = (
        ". /usr/share/bash-completion/completions/ledpanel; COMP_WORDS=(ledpanel bri); "
        "COMP_CWORD=1; _shtab_ledpanel; echo $COMPREPLY"
    )
    assert sh(completing, executable="bash").strip() == "brightness"


def the_installed_manual_leads_where_it_says():
    links = [
        page.parent / target
        for page in Path("/usr/share/doc/ledpanel").rglob("*.md")
        if "crates" not in page.parts
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    broken = [link for link in links if not link.exists()]
    assert links and not broken, broken


def init_leads_to_a_running_sign_and_its_page():
    # At the depth that it chooses, a real-time refresh would starve the one emulated core.
    drop_in("gentle", "LimitRTPRIO=0")
    Path("/etc/avahi/services").mkdir(parents=True)
    try:
        said = converse("ledpanel init", ANSWERS, pi.env)
        assert "service is started" in said, said
        wait(pi.lit, "light")
        assert unit("UnitFileState") == "enabled"
        token = re.search(r"token=(\w+)", said)[1]
        fetch_status(8080, token)
        manual = Path(re.search(r"/usr/share/doc/[\w/]+", said)[0])
        assert (manual / "guides/wiring.md").is_file()
        report = sh("ledpanel check --report", None)
        assert "from the Debian package" in report and token not in report, report
    finally:
        sh("systemctl stop ledpanel")
        remove_drop_in("gentle")


def the_service_is_ready_with_real_time_priority():
    dot("/srv/ledpanel/dot.png", DOT)
    configure()
    sh("systemctl enable ledpanel; systemctl restart ledpanel")
    pi.wait_for_light(DOT)
    panel = status()["panel"]
    assert (panel["bus"], panel["realtime"]) == ("registers", True), panel
    pid = unit("MainPID")
    assert len(realtime_threads(pid)) == 1
    assert Path(f"/proc/{pid}").owner() == "ledpanel" and not capabilities(pid)
    assert unit("StatusText") == "driving 16x16 pixels"


def an_ordinary_user_needs_only_the_group():
    sh("useradd --create-home visitor")
    assert "usermod -aG ledpanel" in sh("runuser -u visitor ledpanel status", 3)
    sh("usermod -aG ledpanel visitor")
    # The daemon gives a TIFF to a child process.
    dot("/home/visitor/mine.tiff", 9)
    sh("runuser -u visitor -- ledpanel show /home/visitor/mine.tiff")
    pi.wait_for_light(9)
    sh("runuser -u visitor -- ledpanel resume")
    sh("runuser -u visitor -- ledpanel brightness 90%")
    sh("runuser -u visitor -- touch /srv/ledpanel/.mine")
    pi.wait_for_light(DOT)


def a_good_reload_applies_and_a_bad_one_fails():
    pid, journal = unit("MainPID"), Journal()
    configure(panel=PANEL.replace("width", "wdith"))
    sh("systemctl reload ledpanel", 1)
    assert any(re.search("reload failed.*did you mean width", e) for e in journal.lines("-p err"))
    wait(lambda: "did you mean width" in unit("StatusText"), "the status line")
    assert unit("ActiveState") == "active"
    configure(panel=PANEL + "rotate = 180")
    sh("systemctl reload ledpanel")
    pi.wait_for_light(255 - DOT)
    configure()
    sh("systemctl reload ledpanel")
    pi.wait_for_light(DOT)
    assert (unit("MainPID"), unit("StatusText")) == (pid, "driving 16x16 pixels")


def a_fault_can_be_found_by_its_fields():
    journal = Journal()
    pi.rig.fail([(0, 33)])
    sh("ledpanel detect", 1)
    found = journal.lines("-p warning LEDPANEL_EVENT=failed LEDPANEL_X=1 LEDPANEL_Y=2")
    assert len(found) == 1 and "x=1 y=2" in found[0], journal.lines()


def the_watchdog_restarts_a_hung_daemon():
    pid = unit("MainPID")
    os.kill(int(pid), signal.SIGSTOP)
    wait(lambda: unit("MainPID") not in (pid, "0") and unit("SubState") == "running", "a restart")
    assert "Watchdog timeout" in sh("journalctl -q -b -u ledpanel")
    pi.wait_for_light(DOT)


def the_panel_is_dark_after_sigkill():
    pid = int(unit("MainPID"))

    def frozen_while_lit():
        os.kill(pid, signal.SIGCONT)
        time.sleep(0.1)
        os.kill(pid, signal.SIGSTOP)
        time.sleep(0.01)
        return pi.rig.state()["outputs"] == "on" or os.kill(pid, signal.SIGCONT)

    drop_in("stay-down", "Restart=no")
    wait(frozen_while_lit, "a moment with the LEDs on")
    CONFIG.write_text("[panel")
    os.kill(pid, signal.SIGKILL)
    wait(lambda: unit("ActiveState") == "failed", "the end of reset")
    remove_drop_in("stay-down")
    assert pi.is_dark(), pi.rig.state()


def a_bad_config_is_an_error_in_the_journal_and_is_not_retried():
    journal = Journal()
    CONFIG.write_text("[panel]\nwdith = 16")
    sh("systemctl restart ledpanel", 1)
    assert any("did you mean width" in line for line in journal.lines("-p err"))
    assert unit("ActiveState") == "failed" and "did you mean width" in unit("StatusText")


def late_devices_are_waited_for_in_one_process():
    devices = [pi.rig.root / "dev" / name for name in ("spidev0.0", "gpiomem")]
    for device in devices:
        device.rename(pi.rig.root / f"late-{device.name}")
    configure()
    journal = Journal()
    sh("systemctl restart ledpanel")
    pid = unit("MainPID")
    time.sleep(20)
    assert len(journal.lines("-p warning")) == 1, journal.lines()
    assert "spidev0.0 does not exist" in unit("StatusText")
    for device, bus in zip(devices, ("gpiozero", "registers"), strict=True):
        (pi.rig.root / f"late-{device.name}").rename(device)
        time.sleep(10)
        wait(lambda bus=bus: (status()["panel"] or {}).get("bus") == bus, f"the {bus} bus")
    pi.wait_for_light(DOT)
    assert unit("MainPID") == pid


def a_device_that_systemd_withholds_gets_one_restart():
    spi, withheld = (pi.rig.root / "dev" / name for name in ("spidev0.0", "pio0"))
    # A real node that DeviceAllow= does not cover, as that of a driver loaded late would be.
    sh(f"mknod -m 666 /dev/withheld c 60 0; ln -s /dev/withheld {withheld}")
    spi.rename(spi.with_name("away"))
    sh("systemctl restart ledpanel")
    wait(lambda: (unit("NRestarts"), unit("SubState")) == ("1", "running"), "the restart")
    time.sleep(10)
    spi.with_name("away").rename(spi)
    withheld.unlink()
    assert (unit("NRestarts"), unit("SubState")) == ("1", "running")


def a_simulation_stops_cleanly_on_a_machine_that_is_no_pi():
    drop_in(
        "simulate",
        "Environment=",
        "ExecStart=",
        "ExecStart=/usr/bin/python3 -I -m ledpanel run --simulate",
    )
    try:
        sh("systemctl restart ledpanel")
        journal = Journal()
        sh("systemctl stop ledpanel")
        assert (unit("ActiveState"), journal.lines("-p warning")) == ("inactive", [])
        # Before its imports are through.
        sh("systemctl start --no-block ledpanel; sleep 2; systemctl stop ledpanel")
        assert (unit("ActiveState"), unit("Result")) == ("inactive", "success")
    finally:
        remove_drop_in("simulate")


def pwm_port_80_and_a_credential_work_together():
    sh("systemctl stop ledpanel")
    pi.power_up(oe=18, data=[10], clock=11, model="none", dev_mem=True)
    # Closed to the service's user, as the real node is.
    sh("mkdir -m 700 ../private; mv mem ../private; ln -s ../private/mem", cwd=pi.rig.root / "dev")
    sh("echo 0123456789abcdef | install -m 600 /dev/stdin /etc/ledpanel/secret")
    drop_in(
        "web",
        "AmbientCapabilities=CAP_NET_BIND_SERVICE",
        "CapabilityBoundingSet=CAP_NET_BIND_SERVICE",
        "LoadCredential=token:/etc/ledpanel/secret",
    )
    configure(
        '[pins]\noutput_enable = 18\npulses = "pwm"\ndata = [10]\nclock = 11\n'
        '[web]\nenabled = true\nport = 80\ntoken_file = "/run/credentials/ledpanel.service/token"'
    )
    try:
        sh("systemctl start ledpanel")
        wait(lambda: "install-service --pwm" in unit("StatusText"), "the remedy")
        sh("ledpanel install-service --pwm")
        pi.wait_for_light(DOT)
        assert pi.rig.board.function[18] == PWM
        pid = unit("MainPID")
        assert Path(f"/proc/{pid}").owner() == "ledpanel"
        assert capabilities(pid) == CAP_NET_BIND_SERVICE
        assert "/private/mem" not in sh(f"ls -l /proc/{pid}/fd")
        fetch_status(80, "0123456789abcdef")
        sh("systemctl reload ledpanel; systemctl stop ledpanel")
        assert pi.is_dark() and not pi.rig.state()["violations"], pi.rig.state()
    finally:
        sh("systemctl stop ledpanel; ledpanel install-service --no-pwm")
        remove_drop_in("web")
        pi.power_up()
        configure()


def assert_data_kept():
    pi.wait_for_light(DOT)
    assert CONFIG.read_text() == PANEL + REST
    assert status()["brightness"] == 0.9
    assert "x=1 y=2" in sh("ledpanel faults", None)
    assert "kept" in sh("ledpanel items")


def upgrading_restarts_it_and_keeps_the_data():
    sh("systemctl start ledpanel")
    sh("ledpanel items add kept --text x")
    pid = unit("MainPID")
    sh(f"{APT} install {HERE}/next.deb")
    assert unit("MainPID") not in (pid, "0")
    assert_data_kept()


def reboot():
    sh("systemctl reboot")
    sys.exit()


def it_comes_back_after_the_reboot():
    assert_data_kept()


def removing_darkens_the_panel_and_keeps_the_data():
    sh("python3 -m venv --without-pip --system-site-packages /opt/ledpanel")
    sh("cp -a /usr/lib/python3/dist-packages/ledpanel /opt/ledpanel/lib/python3*/site-packages")
    sh(f"{APT} remove ledpanel")
    assert pi.is_dark() and unit("ActiveState") == "inactive"
    assert CONFIG.exists() and STORE.exists()


def the_package_takes_over_from_opt():
    sh("touch /opt/ledpanel/bin/ledpanel; ln -s /opt/ledpanel/bin/ledpanel /usr/local/bin")
    sh("/opt/ledpanel/bin/python -m ledpanel install-service")
    sh("systemctl reenable ledpanel && systemctl start ledpanel")
    assert Path(f"/proc/{unit('MainPID')}/cmdline").read_text().startswith("/opt/ledpanel")
    assert "ledpanel.service.dpkg-old" in sh(f"{APT} install {HERE}/next.deb")
    assert Path(f"/proc/{unit('MainPID')}/cmdline").read_text().startswith("/usr/bin/python3")
    assert unit("FragmentPath") == "/usr/lib/systemd/system/ledpanel.service"
    assert unit("UnitFileState") == "enabled"
    assert not os.path.lexists("/usr/local/bin/ledpanel")
    assert_data_kept()


def purging_removes_all_but_the_pictures():
    sh(f"{APT} purge ledpanel")
    assert pi.is_dark() and unit("LoadState") == "not-found"
    left = sh("find /etc /run /usr /var/lib -name '*ledpanel*' ! -name '*.dpkg-old'").split()
    assert left == ["/etc/systemd/system/ledpanel.service.d"], left
    assert Path("/srv/ledpanel/dot.png").exists()


STEPS = [
    installing_touches_no_pin,
    the_installed_manual_leads_where_it_says,
    init_leads_to_a_running_sign_and_its_page,
    the_service_is_ready_with_real_time_priority,
    an_ordinary_user_needs_only_the_group,
    a_good_reload_applies_and_a_bad_one_fails,
    a_fault_can_be_found_by_its_fields,
    the_watchdog_restarts_a_hung_daemon,
    the_panel_is_dark_after_sigkill,
    a_bad_config_is_an_error_in_the_journal_and_is_not_retried,
    late_devices_are_waited_for_in_one_process,
    a_device_that_systemd_withholds_gets_one_restart,
    a_simulation_stops_cleanly_on_a_machine_that_is_no_pi,
    pwm_port_80_and_a_credential_work_together,
    upgrading_restarts_it_and_keeps_the_data,
    reboot,
    it_comes_back_after_the_reboot,
    removing_darkens_the_panel_and_keeps_the_data,
    the_package_takes_over_from_opt,
    purging_removes_all_but_the_pictures,
]


def outcome_of(step):
    try:
        step()
    except Exception:
        print(traceback.format_exc(), sh("journalctl -q -b -n 30 -u ledpanel | sed s/Traceback//"))
        return "failed"
    return "passed"


def main():
    if "ledpanel.test-vm" not in Path("/proc/cmdline").read_text().split():
        sys.exit("These steps purge ledpanel and power the machine off. Run `make test-vm`.")
    pi.power_up()
    sh("systemd-notify --ready")
    outcomes = PROGRESS.read_text().split() if PROGRESS.exists() else []
    for step in STEPS[len(outcomes) :]:
        if step is reboot:
            PROGRESS.write_text(" ".join([*outcomes, "rebooted"]))
        outcomes.append(outcome_of(step))
        print(f"{outcomes[-1]}: {step.__name__.replace('_', ' ')} (at {time.monotonic():.0f} s)")
    print(f"{outcomes.count('passed')} passed, {outcomes.count('failed')} failed")
    sh("systemctl poweroff")


if __name__ == "__main__":
    main()
