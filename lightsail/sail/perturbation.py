"""A grating as it might be built, with a Gaussian error in each thickness and in each wall.

The pitch and the media stay as drawn. No length falls below the size of an atom.
"""

from dataclasses import dataclass, replace

from numpy.random import Generator

from lightsail.base.limits import MIN_LENGTH_UM
from lightsail.optics.geometry import Bar, Layer, TwoBox


@dataclass
class _Span:
    """A bar, or the gap between two."""

    start: float
    width: float
    bar: Bar | None


def _spans(bars: tuple[Bar, ...], pitch: float) -> list[_Span]:
    """Once round the cell, so that each wall is the start of one span."""
    ordered = sorted(bars, key=lambda bar: bar.start_um % pitch)
    starts = [bar.start_um % pitch for bar in ordered]
    ahead = starts[1:] + [start + pitch for start in starts[:1]]
    spans = []
    for bar, start, following in zip(ordered, starts, ahead, strict=True):
        gap = following - start - bar.width_um
        if gap < MIN_LENGTH_UM:
            spans.append(_Span(start, following - start, bar))
        else:
            spans += [_Span(start, bar.width_um, bar), _Span(following - gap, gap, None)]
    return spans


def _shift(spans: list[_Span], wall: int, distance: float) -> None:
    spans[wall].start += distance
    spans[wall].width -= distance
    spans[wall - 1].width += distance


def _stretched(length_um: float, error_um: float) -> float:
    return length_um and max(length_um + error_um, MIN_LENGTH_UM)


def perturbed_layer(layer: Layer, pitch_um: float, sigma_um: float, rng: Generator) -> Layer:
    """Bars that touch share a wall. Walls that cross meet half-way, and what was between goes."""
    spans = _spans(layer.bars, pitch_um)
    for wall in range(len(spans)):
        _shift(spans, wall, rng.normal(0, sigma_um))
    while len(spans) > 1:
        least = min(range(len(spans)), key=lambda i: spans[i].width)
        if (width := spans[least].width) >= MIN_LENGTH_UM:
            break
        _shift(spans, least, width / 2)
        _shift(spans, (least + 1) % len(spans), -width / 2)
        del spans[least]
    bars = [replace(s.bar, start_um=s.start % pitch_um, width_um=s.width) for s in spans if s.bar]
    thickness = _stretched(layer.thickness_um, rng.normal(0, sigma_um))
    return replace(layer, thickness_um=thickness, bars=tuple(bars))


def perturbed_box(box: TwoBox, sigma_um: float, rng: Generator) -> TwoBox:
    """Each box has two walls of its own. A cell with no substrate gains none."""
    inner1, outer1, inner2, outer2, top, bottom = rng.normal(0, sigma_um, 6)
    separation = box.separation_um + (inner2 + outer2 - inner1 - outer1) / 2
    return replace(
        box,
        width1_um=_stretched(box.width1_um, outer1 - inner1),
        width2_um=_stretched(box.width2_um, outer2 - inner2),
        separation_um=separation if separation >= MIN_LENGTH_UM else 0.0,
        thickness_um=_stretched(box.thickness_um, top),
        substrate_thickness_um=_stretched(box.substrate_thickness_um, bottom),
    )
