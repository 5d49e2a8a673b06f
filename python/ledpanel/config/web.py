"""The [web] section. docs/web.md describes the keys."""

from dataclasses import dataclass

from ledpanel.config.schema import boolean, key


@dataclass(frozen=True, kw_only=True)
class Web:
    enabled: bool = key(boolean, False)
