"""The states as boxes and the transitions as arrows.

States with time at risk stand in a row, in the order that persons pass them, above the absorbing
ones. Places are in pixels from the top left.
"""

from functools import partial
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pyepi.charts import formats, marks
from pyepi.charts.figure import Figure, figure, strata_of
from pyepi.charts.published import Marts

Pair = tuple[str, str]
_HALF = np.array([66.0, 26.0])
_LABEL = np.array([72.0, 32.0])
_MOST_ARROWS = 60


def state_diagram(marts: Marts) -> Figure | None:
    """The states with their person-years, and the transitions with their events and crude rates."""
    rows = marts.read("transitions")
    if rows.empty:
        return None
    totals = rows.groupby(["from_state", "to_state"])["events"].sum()
    pairs = sorted(totals.sort_values(ascending=False, kind="stable").index[:_MOST_ARROWS])
    places = _places(marts, pairs)
    arrows = {pair: _arrow(pair, places, pairs) for pair in pairs}
    labels = _label_places(arrows, places)
    everything = np.vstack(
        [*arrows.values(), *(p + s * _HALF for p in places.values() for s in (-1, 1))]
    )
    corner = everything.min(axis=0) - [4, 18]
    size = everything.max(axis=0) + 4 - corner

    shapes, first_rows = [], []
    for index in rows.groupby(strata_of(marts, rows)).indices.values():
        own = _shapes(marts, rows.iloc[index], places, arrows, labels)
        shapes += own
        first_rows += [index[0]] * len(own)
    fields = pd.DataFrame(shapes)
    fields[["x", "y"]] = (fields[["x", "y"]] - corner).round(1)
    left_out = f" Only the {_MOST_ARROWS} commonest are drawn." if len(totals) > len(pairs) else ""
    caption = (
        "Boxes give person-years. Arrows give events, and in brackets the crude rate per "
        f"{marts.per:,} person-years.{left_out}"
    )
    return figure(
        marts,
        rows.iloc[first_rows],
        dict(fields.items()),
        [],
        title="States and transitions",
        caption=caption,
        note=caption,
        draw=partial(_draw, *size.round().tolist()),
        elastic=False,
    )


def _places(marts: Marts, pairs: list[Pair]) -> dict[str, np.ndarray]:
    waiting, living = marts.in_state_order(a for a, _ in pairs), []
    ends = marts.in_state_order(b for _, b in pairs if b not in waiting)
    while waiting:
        free = (s for s in waiting if not any((a, s) in pairs for a in waiting if a != s))
        living.append(next(free, waiting[0]))
        waiting.remove(living[-1])
    width = max(270 * (len(living) - 1), 170 * (len(ends) - 1))
    depth = 170 + 14 * min(max(len(living) * len(ends) - 3, 0), 16)
    return {
        state: np.array([width * (index / (len(row) - 1) if len(row) > 1 else 0.5), y])
        for row, y in ((living, 0), (ends, depth))
        for index, state in enumerate(row)
    }


def _arrow(pair: Pair, places: dict[str, np.ndarray], pairs: list[Pair]) -> np.ndarray:
    """Points along a Bezier curve, from the edge of one box to that of the other."""
    start, end = places[pair[0]], places[pair[1]]
    bends = [start + (end - start) / 3, start + 2 * (end - start) / 3]
    if pair[0] == pair[1]:
        bends = [start + np.array([side, -105]) for side in (-90, 90)]
    elif start[1] == end[1]:
        low, high = sorted((start[0], end[0]))
        between = sum(p[1] == start[1] and low < p[0] < high for p in places.values())
        back = pair[::-1] in pairs and end[0] < start[0]
        if between or back:
            bends = [bend - np.array([0, 85 * between + 70 * back + 10]) for bend in bends]
    t = np.linspace(0, 1, 401)[:, None]
    curve = (
        (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * bends[0] + t * bends[1]) + t**3 * end
    )
    clear = (np.abs(curve - start) > _HALF).any(axis=1) & (np.abs(curve - end) > _HALF + 7).any(
        axis=1
    )
    return curve[clear][np.linspace(0, clear.sum() - 1, 17).round().astype(int)]


def _label_places(
    arrows: dict[Pair, np.ndarray], places: dict[str, np.ndarray]
) -> dict[Pair, np.ndarray]:
    """On each arrow, the point near its middle that covers least of anything else."""
    labels: dict[Pair, np.ndarray] = {}
    for pair, points in arrows.items():
        others = np.vstack([np.empty((0, 2)), *(p for key, p in arrows.items() if key != pair)])
        costs = np.abs(np.arange(len(points)) - len(points) // 2) / 10
        for centres, reach, weight in (
            (np.array([*labels.values()]).reshape(-1, 2), _LABEL, 20),
            (np.array([*places.values()]), _HALF + _LABEL / 2 + 6, 20),
            (others, _LABEL / 2 + 4, 1),
        ):
            costs += weight * (np.abs(points[:, None] - centres) < reach).all(axis=2).sum(axis=1)
        labels[pair] = points[np.argmin(costs)]
    return labels


def _shapes(
    marts: Marts,
    rows: pd.DataFrame,
    places: dict[str, np.ndarray],
    arrows: dict[Pair, np.ndarray],
    labels: dict[Pair, np.ndarray],
) -> list[dict[str, Any]]:
    def shape(kind: str, place: np.ndarray, **more: Any) -> dict[str, Any]:
        return {"kind": kind, "x": place[0], "y": place[1], **more}

    years = rows.groupby("from_state")["person_years"].max()
    living, shapes = {state for state, _ in arrows}, []
    for state, place in places.items():
        note = f"{formats.count(years.get(state))} years" if state in living else ""
        shapes.append(shape("living" if note else "absorbing", place, name=state, note=note))
    columns = (rows[name] for name in ("from_state", "to_state", "events", "estimate"))
    for number, (start, end, events, rate) in enumerate(zip(*columns, strict=True)):
        if (points := arrows.get((start, end))) is None:
            continue
        shapes += [shape("line", p, arrow=number, step=i) for i, p in enumerate(points)]
        across, down = points[-1] - points[-2]
        shapes.append(shape("head", points[-1], angle=np.degrees(np.arctan2(across, -down)) % 360))
        note = f"({formats.number(rate * marts.per)})"
        shapes.append(shape("label", labels[start, end], name=formats.count(events), note=note))
    return shapes


def _draw(width: float, height: float) -> alt.LayerSpec:
    base = alt.Chart().encode(
        x=alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, width], nice=False)),
        y=alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[height, 0], nice=False)),
    )

    def of(*kinds: str) -> alt.Chart:
        return base.transform_filter(alt.FieldOneOfPredicate(field="kind", oneOf=list(kinds)))

    def box(kind: str, half: np.ndarray, **style: Any) -> alt.Chart:
        x, y = half.tolist()
        mark = of(kind).mark_rect(xOffset=-x, x2Offset=x, yOffset=-y, y2Offset=y, **style)
        return mark.encode(alt.X2("x:Q"), alt.Y2("y:Q"))

    fitting = alt.ExprRef("clamp(185 / length(datum.name), 9, 14)")
    name = {"fontSize": fitting, "fontWeight": 600, "color": marks.INK, "limit": 126}
    note = {"fontSize": 11.5, "color": marks.MUTED}
    return marks.stack(
        of("line")
        .mark_line(color=marks.MUTED, strokeWidth=1.5)
        .encode(alt.Detail("arrow:N"), alt.Order("step:Q")),
        of("head")
        .mark_point(
            shape="M0,-1.3L0.7,0.8L-0.7,0.8Z", filled=True, color=marks.MUTED, opacity=1, size=130
        )
        .encode(angle=alt.Angle("angle:Q", scale=None)),
        box("living", _HALF, fill="#e3f0f9", stroke=marks.COLOURS[0], cornerRadius=7),
        box("absorbing", _HALF, fill="#eef0f2", stroke=marks.MUTED, cornerRadius=7),
        box("label", _LABEL / 2 - [5, 1], fill="white"),
        of("living").mark_text(dy=-8, **name).encode(alt.Text("name:N"), alt.Tooltip("name:N")),
        of("absorbing").mark_text(**name).encode(alt.Text("name:N"), alt.Tooltip("name:N")),
        of("living").mark_text(dy=11, **note).encode(alt.Text("note:N")),
        of("label").mark_text(dy=-6, **name | {"fontSize": 12}).encode(alt.Text("name:N")),
        of("label").mark_text(dy=8, **note).encode(alt.Text("note:N")),
        width=width,
        height=height,
    )
