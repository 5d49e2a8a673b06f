"""Turning, scaling and flattening an image onto the panel's rectangle."""

import math
import operator
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from PIL import ExifTags, Image, ImageColor

from ledpanel.errors import InputError
from ledpanel.pictures.colors import to_8_bit, to_srgb

Size: TypeAlias = tuple[int, int]
Color: TypeAlias = str | Sequence[int]

FITS = ("contain", "cover", "stretch")

_MAX_TARGET_PIXELS = 4096 * 4096
# A coarse first shrink leaves this many pixels a side for the proper filter to make each LED from.
_OVERSAMPLING = 4
_MAX_SHRUNK_PIXELS = 4_000_000

_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


def fit_image(
    image: Image.Image, size: Size, *, fit: str = "contain", background: Color = "black"
) -> Image.Image:
    """Any Pillow image as an RGB image of `size`: the same object, if it is that already."""
    target = Target.checked(size, fit, background)
    if not isinstance(image, Image.Image):
        raise InputError(f"expected a Pillow image, not {type(image).__name__}.")
    if not image.width or not image.height:
        raise InputError("the image has no pixels. Give it a width and height of 1 or more.")
    try:
        image.load()
        # Copies keep the EXIF data even when they have been turned, so only a file's is trusted.
        orientation = read_orientation(image.info.get("exif")) if image.format else 1
        profile = image.info.get("icc_profile")
        plain = orientation == 1 and not profile and "transparency" not in image.info
        if plain and image.mode == "RGB" and image.size == target.size:
            return image
        return target.render(image, orientation=orientation, profile=profile)
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"the image cannot be read ({error}). Open or draw it again.") from error


def read_orientation(exif_data: object) -> int:
    """The EXIF orientation, 1 to 8. Missing or broken data leaves the picture as it is stored."""
    if not exif_data or not isinstance(exif_data, bytes):
        return 1
    exif = Image.Exif()
    try:
        exif.load(exif_data)
        orientation = exif.get(ExifTags.Base.Orientation)
    except (OSError, ValueError, SyntaxError, TypeError, struct.error):
        return 1
    return orientation if isinstance(orientation, int) and orientation in _TURNS else 1


@dataclass(frozen=True)
class Target:
    """The rectangle that pictures are fitted to, and how."""

    size: Size
    fit: str
    background: tuple[int, int, int]

    @classmethod
    def checked(cls, size: Size, fit: str, background: Color) -> "Target":
        if fit not in FITS:
            raise InputError(f'fit must be "contain", "cover" or "stretch", not {fit!r}.')
        return cls(_checked_size(size), fit, _checked_color(background))

    def scaled_size(self, full_size: Size, orientation: int = 1) -> Size:
        """How large all of a picture comes out, before it is cropped or turned."""
        width, height = _turned(self.size, orientation)
        if self.fit == "stretch":
            return width, height
        choose = min if self.fit == "contain" else max
        scale = choose(width / full_size[0], height / full_size[1])
        return max(1, round(full_size[0] * scale)), max(1, round(full_size[1] * scale))

    def shrink_factors(self, full_size: Size, orientation: int = 1) -> Size:
        """By how much a picture can be shrunk coarsely, across and down, without it showing."""
        scaled = self.scaled_size(full_size, orientation)
        least = math.sqrt(full_size[0] * full_size[1] / _MAX_SHRUNK_PIXELS)
        across, down = (
            max(1, int(least), full // (side * _OVERSAMPLING))
            for full, side in zip(full_size, scaled, strict=True)
        )
        return across, down

    def render(
        self,
        image: Image.Image,
        *,
        full_size: Size | None = None,
        orientation: int = 1,
        profile: object = None,
    ) -> Image.Image:
        """A new RGB image of the target's size. `full_size` is from before any coarse shrink."""
        scaled = _turned(self.scaled_size(full_size or image.size, orientation), orientation)
        image = to_8_bit(image)
        if orientation in _TURNS:
            image = image.transpose(_TURNS[orientation])
        shown = min(scaled[0], self.size[0]), min(scaled[1], self.size[1])
        # The profile comes after scaling, where it has a few hundred pixels to convert.
        image = to_srgb(_scale(image, scaled, shown), profile)
        result = Image.new("RGB", self.size, self.background)
        corner = (self.size[0] - shown[0]) // 2, (self.size[1] - shown[1]) // 2
        result.paste(image, corner, image if image.mode == "RGBA" else None)
        return result


def shrink_bands(bands: Iterable[Image.Image], full_size: Size, factors: Size) -> Image.Image:
    """Shrinks a picture that arrives top down, in bands of `band_height` rows."""
    size = math.ceil(full_size[0] / factors[0]), math.ceil(full_size[1] / factors[1])
    shrunk, top = None, 0
    for band in bands:
        band = to_8_bit(band).reduce(factors)
        shrunk = shrunk or Image.new(band.mode, size)
        shrunk.paste(band, (0, top))
        top += band.height
    assert shrunk is not None
    return shrunk


def shrink_whole(image: Image.Image, factors: Size) -> Image.Image:
    """Shrinks a large image without making a second copy of it. A small one is left as it is."""
    width, height = image.size
    if width * height <= _MAX_SHRUNK_PIXELS:
        return image
    rows = band_height(image.size, factors)
    bands = (image.crop((0, y, width, min(y + rows, height))) for y in range(0, height, rows))
    return shrink_bands(bands, image.size, factors)


def band_height(full_size: Size, factors: Size) -> int:
    return max(1, 500_000 // (full_size[0] * factors[1])) * factors[1]


def _turned(size: Size, orientation: int) -> Size:
    return (size[1], size[0]) if orientation >= 5 else size


def _scale(image: Image.Image, scaled: Size, shown: Size) -> Image.Image:
    """The middle `shown` pixels of the image as it would be at the size `scaled`."""
    if image.size == shown == scaled:
        return image
    left, right = _span(image.width, scaled[0], shown[0])
    top, bottom = _span(image.height, scaled[1], shown[1])
    box = left, top, right, bottom
    if image.width <= scaled[0] and image.height <= scaled[1]:
        return image.resize(shown, Image.Resampling.NEAREST, box)
    # Premultiplied, so that colours hidden under clear pixels do not bleed into their neighbours.
    mode = image.mode
    if mode in ("LA", "RGBA"):
        image = image.convert(mode[:-1] + "a")
    # A stretch can shrink one way and enlarge the other.
    smaller = min(shown[0], image.width), min(shown[1], image.height)
    factors = (right - left) / smaller[0], (bottom - top) / smaller[1]
    if all(float(value).is_integer() for value in (*factors, *box)):
        # Plain averages give back the exact pixels of art that was saved enlarged.
        whole_box = int(left), int(top), int(right), int(bottom)
        image = image.reduce((int(factors[0]), int(factors[1])), whole_box)
    else:
        # Hamming has no halo, which would light LEDs beside a bright edge.
        image = image.resize(smaller, Image.Resampling.HAMMING, box, _OVERSAMPLING)
    return image.convert(mode).resize(shown, Image.Resampling.NEAREST)


def _span(side: int, scaled: int, shown: int) -> tuple[float, float]:
    start = (scaled - shown) // 2
    return start * side / scaled, (start + shown) * side / scaled


def _checked_size(size: Size) -> Size:
    try:
        width, height = map(operator.index, size)
    except (TypeError, ValueError):
        width = height = 0
    if width < 1 or height < 1:
        raise InputError(f"size must be (width, height) in whole pixels, 1 or more, not {size!r}.")
    if width * height > _MAX_TARGET_PIXELS:
        raise InputError(f"size {width}x{height} is too large: give the panel's size in LEDs.")
    return width, height


def _checked_color(color: Color) -> tuple[int, int, int]:
    try:
        values = ImageColor.getrgb(color)[:3] if isinstance(color, str) else color
        red, green, blue = map(operator.index, values)
    except (TypeError, ValueError):
        red = green = blue = -1
    if min(red, green, blue) < 0 or max(red, green, blue) > 255:
        raise InputError(
            f'background must be a colour such as "navy", "#102030" or (16, 32, 48), not {color!r}.'
        )
    return red, green, blue
