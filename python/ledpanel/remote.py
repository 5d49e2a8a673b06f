"""The drawing interface, carried over the daemon's socket."""

import contextlib
import numbers
from typing import TYPE_CHECKING, Any, NamedTuple

from PIL import Image

from ledpanel.errors import HardwareError, InputError
from ledpanel.pictures import fit_image
from ledpanel.raster import to_image
from ledpanel.surface import Surface

if TYPE_CHECKING:
    from ledpanel.client import Client
    from ledpanel.detection import Report


class _Packed(NamedTuple):
    size: tuple[int, int]
    rgb: bytes


class RemotePanel(Surface):
    """What `ledpanel.connect()` returns. It takes the panel with its first picture.

    Its picture and its brightness last as long as it is open.
    """

    def __init__(self, client: "Client") -> None:
        self._client = client
        # The daemon ends the session when this connection closes, as it does if we die.
        self._session = contextlib.ExitStack()
        hello = self._session.enter_context(client.request("POST", "live"))
        self._route: str | None = f"live/{hello['id']}"
        self._size: tuple[int, int] = hello["width"], hello["height"]
        self._fitting = {"fit": hello["fit"], "background": tuple(hello["background"])}

    @property
    def size(self) -> tuple[int, int]:
        return self._size

    def show(self, picture: Any) -> None:
        packed = picture if isinstance(picture, _Packed) else self.pack(picture)
        if packed.size != self._size:
            raise InputError("this picture was packed for another panel: pack it again")
        self._client.call("PUT", f"{self._open_route()}/frame", packed.rgb)

    def pack(self, picture: Any) -> Any:
        image = picture if isinstance(picture, Image.Image) else to_image(picture, self._size)
        return _Packed(self._size, fit_image(image, self._size, **self._fitting).tobytes())

    @property
    def brightness(self) -> float:
        self._open_route()
        return float(self._client.status()["brightness"])

    @brightness.setter
    def brightness(self, share: float) -> None:
        if isinstance(share, bool) or not isinstance(share, numbers.Real) or not 0 <= share <= 1:
            raise InputError(f"brightness must be a number from 0 to 1, not {share!r}")
        self._client.call("PUT", f"{self._open_route()}/brightness", {"brightness": float(share)})

    def wait_for_refresh(self) -> None:
        self._client.call("POST", f"{self._open_route()}/wait")

    def detect(self) -> "Report":
        """Tests the chain and the LEDs. The daemon logs what it finds."""
        self._open_route()
        return self._client.detect()

    def close(self) -> None:
        self._route = None
        self._session.close()

    def _open_route(self) -> str:
        if self._route is None:
            raise HardwareError("this connection is closed: call ledpanel.connect() again")
        return self._route
