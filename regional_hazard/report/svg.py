"""Drawings as SVG, in a page or as files."""

import base64
import io
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.report.drawing import (
    FONTS,
    INK,
    TEXT_SIZE,
    WHITE,
    WIDTH,
    Box,
    Dots,
    Drawing,
    Group,
    Mark,
    Picture,
    Shape,
    Text,
    printable,
)

_STYLE = (
    f'font-family="{", ".join(FONTS)}, sans-serif" font-size="{TEXT_SIZE}" fill="{INK}" '
    'stroke-linejoin="round"'
)


class SvgWriter:
    """Keeps what its drawings share, which `definitions` then gives once."""

    def __init__(self) -> None:
        self._shared: dict[str, int] = {}
        self._pictures: dict[Picture, str] = {}

    def element(self, drawing: Drawing) -> str:
        return (
            f'<svg viewBox="0 0 {WIDTH} {drawing.height:.0f}" role="img" aria-label="{_text(drawing.title)}" '
            f"{_STYLE}>{self._marks(drawing.marks)}</svg>"
        )

    def definitions(self) -> str:
        return "<defs>" + "".join(f'<g id="s{n}">{body}</g>' for body, n in self._shared.items()) + "</defs>"

    def document(self, drawing: Drawing) -> str:
        """A file of its own."""
        self._shared.clear()
        body, height = self._marks(drawing.marks), f"{drawing.height:.0f}"
        return (
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" {_STYLE}>'
            f'<title>{_text(drawing.title)}</title><rect width="100%" height="100%" fill="{WHITE}"/>'
            f"{self.definitions()}{body}</svg>\n"
        )

    def _marks(self, marks: list[Mark]) -> str:
        return "".join(map(self._mark, marks))

    def _mark(self, mark: Mark) -> str:
        match mark:
            case Shape():
                return _shape(mark)
            case Dots():
                dots = "".join(f"M{point}h0" for point in _points(mark.points) if point)
                style = f'stroke="{mark.colour}" stroke-width="{mark.diameter:g}" stroke-linecap="round"'
                return f'<path d="{dots}" {style}/>' if dots else ""
            case Text():
                return _label(mark)
            case Picture():
                return self._pictures.get(mark) or _image(mark)
        return self._group(mark)

    def _group(self, mark: Group) -> str:
        if mark.shared:
            self._pictures |= {
                inner: _image(inner)
                for inner in mark.marks
                if isinstance(inner, Picture) and inner not in self._pictures
            }
        body = self._marks(mark.marks)
        if mark.clip:
            view = " ".join(f"{length:.2f}" for length in mark.clip)
            body = f'<svg {_place(mark.clip)} viewBox="{view}">{body}</svg>'
        if mark.opacity < 1 and body:
            body = f'<g opacity="{mark.opacity:g}">{body}</g>'
        if mark.shared and body:
            return f'<use xlink:href="#s{self._shared.setdefault(body, len(self._shared))}"/>'
        return body


def _text(text: str) -> str:
    return escape(printable(text))


def _place(box: Box) -> str:
    return f'x="{box.left:.2f}" y="{box.top:.2f}" width="{box.width:.2f}" height="{box.height:.2f}"'


def _points(points: ArrayLike) -> list[str]:
    """Empty where a point is NaN."""
    pairs = np.asarray(points, float).reshape(-1, 2).round(1).tolist()
    return [f"{x:g} {y:g}" if x == x and y == y else "" for x, y in pairs]


def _shape(shape: Shape) -> str:
    steps, last = [], ""
    for point in _points(shape.points):
        if point and point != last:
            steps.append(f"{' ' if last else 'M'}{point}")
        last = point
    if not steps:
        return ""
    style = f'fill="{shape.fill or "none"}"'
    if shape.stroke:
        style += f' stroke="{shape.stroke}"' + (
            f' stroke-width="{shape.width:g}"' if shape.width != 1 else ""
        )
    if shape.dash:
        style += f' stroke-dasharray="{" ".join(map(str, shape.dash))}"'
    if shape.opacity < 1:
        style += f' opacity="{shape.opacity:g}"'
    return f'<path d="{"".join(steps)}" {style}/>'


def _label(text: Text) -> str:
    x, y = f"{text.x:.0f}", f"{text.y:.0f}"
    options = [
        (text.size != TEXT_SIZE, f'font-size="{text.size:g}"'),
        (text.anchor != "start", f'text-anchor="{text.anchor}"'),
        (text.colour != INK, f'fill="{text.colour}"'),
        (text.bold, 'font-weight="bold"'),
        (text.upright, f'transform="rotate(-90 {x} {y})"'),
        (text.halo, f'stroke="{WHITE}" stroke-width="3" paint-order="stroke"'),
    ]
    style = "".join(f" {option}" for wanted, option in options if wanted)
    return f'<text x="{x}" y="{y}"{style}>{_text(text.text)}</text>'


def _image(picture: Picture) -> str:
    from PIL import Image

    image, file = Image.fromarray(picture.pixels), io.BytesIO()
    image.putpalette(picture.palette[:, :3].tobytes())
    image.save(file, "PNG", transparency=picture.palette[:, 3].tobytes())
    # Shrinking without smoothing would drop whole rows of pixels.
    is_enlarged = picture.box.width >= 1.5 * image.width and picture.box.height >= 1.5 * image.height
    sharp = ' image-rendering="optimizeSpeed" style="image-rendering:pixelated"' if is_enlarged else ""
    data = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<image {_place(picture.box)} preserveAspectRatio="none"{sharp} xlink:href="{data}"/>'
