"""The [ddp], [sacn] and [mqtt] sections. docs/network.md describes the keys."""

from dataclasses import dataclass

from ledpanel.config.schema import boolean, key


@dataclass(frozen=True, kw_only=True)
class Ddp:
    enabled: bool = key(boolean, False)


@dataclass(frozen=True, kw_only=True)
class Sacn:
    enabled: bool = key(boolean, False)


@dataclass(frozen=True, kw_only=True)
class Mqtt:
    enabled: bool = key(boolean, False)
