"""Starts, reloads and stops everything that listens for clients.

A new listener is one more entry in LISTENERS.
"""

import contextlib
import importlib
from collections.abc import AsyncIterator, Callable
from typing import NamedTuple

from ledpanel.config import Config
from ledpanel.daemon.controller import Controller
from ledpanel.daemon.http import serving
from ledpanel.daemon.routes import make_app
from ledpanel.daemon.unix_socket import listening_socket


class Listener(NamedTuple):
    settings: Callable[[Config], object]
    """The part of the config that it uses; None turns it off. A change restarts it."""
    serve: Callable[[Config, Controller], contextlib.AbstractAsyncContextManager[object]]
    """Listens for the length of the block. Raises a LedPanelError if it cannot begin."""


@contextlib.asynccontextmanager
async def _control_socket(config: Config, controller: Controller) -> AsyncIterator[None]:
    with listening_socket(config.daemon.socket, config.daemon.group) as listener:
        async with serving(make_app(controller), listener):
            yield


def _optional(section: str, module: str) -> Listener:
    """Runs `module.serve` if the section is enabled. Only then is its extra needed."""

    def settings(config: Config) -> object:
        keys = getattr(config, section)
        return (keys, config.layout.width, config.layout.height) if keys.enabled else None

    return Listener(settings, lambda *args: importlib.import_module(module).serve(*args))


LISTENERS = (
    Listener(lambda config: (config.daemon.socket, config.daemon.group), _control_socket),
    _optional("web", "ledpanel.web.server"),
    _optional("ddp", "ledpanel.network.ddp"),
    _optional("sacn", "ledpanel.network.sacn"),
    _optional("mqtt", "ledpanel.network.mqtt"),
)


class Listeners:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._running: dict[Listener, tuple[object, contextlib.AsyncExitStack]] = {}

    async def apply(self, config: Config) -> None:
        """Makes the running listeners match `config`. After an error, apply the old one again."""
        for listener, (settings, _) in list(self._running.items()):
            if settings != listener.settings(config):
                await self._running.pop(listener)[1].aclose()
        for listener in LISTENERS:
            settings = listener.settings(config)
            if settings is not None and listener not in self._running:
                cleanup = contextlib.AsyncExitStack()
                await cleanup.enter_async_context(listener.serve(config, self._controller))
                self._running[listener] = settings, cleanup

    async def close(self) -> None:
        while self._running:
            _, (_, cleanup) = self._running.popitem()
            await cleanup.aclose()
