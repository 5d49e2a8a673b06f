"""The sections that the daemon reads."""

from dataclasses import dataclass
from pathlib import Path

from ledpanel.config import schema
from ledpanel.config.schema import key, number, section, sections


@dataclass(frozen=True, kw_only=True)
class Detect:
    interval_s: float = key(number(0), 60.0)


@dataclass(frozen=True, kw_only=True)
class Daemon:
    socket: Path = key(schema.path, Path("/run/ledpanel/control.sock"))
    state_dir: Path = key(schema.path, Path("/var/lib/ledpanel"))


@dataclass(frozen=True, kw_only=True)
class PlaylistItem:
    path: Path = key(schema.path)
    seconds: float = key(number(above=0), 10.0)


@dataclass(frozen=True, kw_only=True)
class ServiceSections:
    """Each field is a top-level section of the file, and an attribute of Config."""

    detect: Detect = section(Detect)
    daemon: Daemon = section(Daemon)
    playlist: tuple[PlaylistItem, ...] = sections(PlaylistItem)
