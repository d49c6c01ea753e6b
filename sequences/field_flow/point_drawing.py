"""A duct's cross-section with its ports and points, and the probe with its marks, as SVG."""

import math
from itertools import groupby

from rig.procedure.sections import Drawing
from sequences.field_flow.point_places import Place

_WIDTH = 480  # of the picture, in about the points of type
_DUCT_WIDTH, _DUCT_HEIGHT, _MARGIN = 400, 230, 38
_PORT = 16  # drawn at one length, whatever the real one is
_PROBE_START, _PROBE_LENGTH = 40, 390
_INK, _MOVED, _FAINT = "#17395c", "#b4560f", "#c9d0d8"
_INWARDS = {"A": (1, 0), "B": (0, -1), "C": (-1, 0), "D": (0, 1)}  # y runs down the page
_LABEL_ROOM = 11

Spot = tuple[float, float]


def drawing(
    places: list[Place], width: float, depth: float, port_length: float | None, size: str
) -> Drawing:
    """For a round duct, `width` and `depth` are its diameters at ports A and B."""
    scale = min(_DUCT_WIDTH / width, _DUCT_HEIGHT / depth)
    ports = [list(own) for _, own in groupby(places, lambda place: place.port)]
    section = _round if places[0].offset is None else _rectangular
    shapes = section(ports, width * scale, depth * scale, scale)
    height = depth * scale + 2 * _MARGIN
    caption = f"The duct’s cross-section, {size}, to scale but for the ports."
    if any(place.moved for place in places):
        caption += " A square is a point that was moved from the wall."
    if port_length is not None:
        shapes += _probe(ports[0], port_length, height + 20)
        height += 50
        caption += " Below it is the probe, with its marks for port A."
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height:.0f}" '
        f'font-family="Libertinus Serif" text-anchor="middle">{"".join(shapes)}</svg>'
    )
    return Drawing(caption, svg)


def _round(ports: list[list[Place]], width: float, height: float, scale: float) -> list[str]:
    x, y = _WIDTH / 2, _MARGIN + height / 2
    count = sum(map(len, ports))
    rings = [math.sqrt(ring / (count // 4)) for ring in range(1, count // 4 + 1)]
    shapes = [
        f'<ellipse cx="{x}" cy="{y:.1f}" rx="{ring * width / 2:.1f}" ry="{ring * height / 2:.1f}" '
        f"{_outline(is_wall=ring == 1)}/>"
        for ring in rings
    ]
    for own in ports:
        right, down = _INWARDS[own[0].port]
        wall = (x - right * width / 2, y - down * height / 2)
        shapes += _port(own, wall, (right, down), scale)
    return shapes


def _rectangular(ports: list[list[Place]], width: float, height: float, scale: float) -> list[str]:
    left, bottom = (_WIDTH - width) / 2, _MARGIN + height
    shapes = []
    for n in range(1, len(ports)):
        x = left + n * width / len(ports)
        shapes.append(_line((x, _MARGIN), (x, bottom), _FAINT))
    for n in range(1, len(ports[0])):
        y = _MARGIN + n * height / len(ports[0])
        shapes.append(_line((left, y), (left + width, y), _FAINT))
    shapes.append(
        f'<rect x="{left:.1f}" y="{_MARGIN}" width="{width:.1f}" height="{height:.1f}" '
        f"{_outline(is_wall=True)}/>"
    )
    for own in ports:
        shapes += _port(own, (left + (own[0].offset or 0) * scale, bottom), (0, -1), scale)
    return shapes


def _port(places: list[Place], wall: Spot, inwards: Spot, scale: float) -> list[str]:
    def at(along: float, aside: float = 0) -> Spot:
        right, down = inwards
        return wall[0] + along * right - aside * down, wall[1] + along * down + aside * right

    shapes = [_line(at(0, edge), at(-_PORT, edge), _INK, 1.4) for edge in (-4, 4)]
    shapes.append(_text(at(-_PORT - 9), places[0].port, 11))
    for place in places:
        x, y = at(place.distance * scale)
        if place.moved:
            shapes.append(
                f'<rect x="{x - 2.2:.1f}" y="{y - 2.2:.1f}" width="4.4" height="4.4" '
                f'fill="{_MOVED}"/>'
            )
        else:
            shapes.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.1" fill="{_INK}"/>')
    for along, hand, text in _labels(places, scale):
        aside = 6 + 2 * len(text) if inwards[1] else 9  # beside a point, its width counts
        shapes.append(_text(at(along, aside * hand), text))
    return shapes


def _probe(places: list[Place], port_length: float, y: float) -> list[str]:
    scale = _PROBE_LENGTH / (places[-1].distance + port_length)
    start, end = _PROBE_START, _PROBE_START + _PROBE_LENGTH + 25
    shapes = [
        _line((start, y), (end, y), _FAINT, 6),
        _line((start, y + 3), (start, y - 9), _INK, 2),
    ]
    shapes.append(_text((start - 14, y), "Tip", 9))
    wall = start + port_length * scale
    for place in places:
        x = wall + place.distance * scale
        shapes.append(_line((x, y - 4), (x, y + 4), _MOVED if place.moved else _INK, 1.4))
    labels = _labels(places, scale)
    return shapes + [_text((wall + along, y + 11 * side), text) for along, side, text in labels]


def _labels(places: list[Place], scale: float) -> list[tuple[float, int, str]]:
    """How far along, on which side, and the text. One for which there is no room is left out."""
    labels, last = [], {1: -math.inf, -1: -math.inf}
    for along, together in groupby(places, lambda place: place.distance * scale):
        first, *others = (place.number for place in together)
        if side := next((x for x in last if along - last[x] >= _LABEL_ROOM), 0):
            labels.append((along, side, f"{first}–{others[-1]}" if others else str(first)))
            last[side] = along + (_LABEL_ROOM / 2 if others else 0)
    return labels


def _outline(is_wall: bool) -> str:
    colour, thickness = (_INK, 1.4) if is_wall else (_FAINT, 0.6)
    return f'fill="none" stroke="{colour}" stroke-width="{thickness}"'


def _line(start: Spot, end: Spot, colour: str, thickness: float = 0.6) -> str:
    return (
        f'<path d="M{start[0]:.1f} {start[1]:.1f}L{end[0]:.1f} {end[1]:.1f}" stroke="{colour}" '
        f'stroke-width="{thickness}"/>'
    )


def _text(centre: Spot, text: str, size: float = 8) -> str:
    x, y = centre
    return f'<text x="{x:.1f}" y="{y + size / 3:.1f}" font-size="{size}">{text}</text>'
