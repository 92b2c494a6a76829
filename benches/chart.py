#!/usr/bin/env python3
"""Draws docs/performance.svg from the tables in docs/performance.md that have a column for each of the engines."""

from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
COLOURS = {"numb": "#d9480f", "LuaJIT": "#748ffc", "Node": "#adb5bd"}
LEFT, TOP, UNIT, BAR, ROW = 120, 56, 200, 6, 24
LONGEST = 2.5

Times = dict[str, float]


def read_rows(page: str) -> dict[str, Times]:
    """Each program's times, over that of the better rival."""
    rows: dict[str, Times] = {}
    heading: list[str] = []
    for line in page.splitlines():
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        if not line.startswith("|") or COLOURS.keys() <= set(cells):
            heading = cells if line.startswith("|") else []
        elif heading and not cells[0].startswith("-"):
            times = {engine: float(cells[heading.index(engine)].split()[0]) for engine in COLOURS}
            rows[cells[0]] = {engine: time / min(times["LuaJIT"], times["Node"]) for engine, time in times.items()}
    return rows


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{words}</text>'


def bar(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" fill="{colour}"/>'


def draw(rows: dict[str, Times]) -> str:
    width, height = LEFT + LONGEST * UNIT + 40, TOP + ROW * len(rows) + 24
    parts = [bar(0, 0, width, height, "#fff")]
    parts.append(text(LEFT, 18, "Run time, with the better of LuaJIT and Node as 1. Shorter is faster.", 'font-size="13"'))
    for index, (engine, colour) in enumerate(COLOURS.items()):
        parts += [bar(LEFT + 80 * index, 30, 10, 10, colour), text(LEFT + 80 * index + 14, 39, engine)]
    for mark in (0, 1, 2):
        parts.append(bar(LEFT + mark * UNIT, TOP - 4, 1, ROW * len(rows) + 4, "#ced4da"))
        parts.append(text(LEFT + mark * UNIT, height - 8, str(mark), 'text-anchor="middle"'))
    for index, (name, times) in enumerate(sorted(rows.items(), key=lambda row: row[1]["numb"])):
        y = TOP + ROW * index
        parts.append(text(LEFT - 8, y + 13, name, 'text-anchor="end"'))
        for place, (engine, time) in enumerate(times.items()):
            length = min(time, LONGEST) * UNIT
            parts.append(bar(LEFT, y + place * BAR, length, BAR, COLOURS[engine]))
            if time > LONGEST:
                parts.append(text(LEFT + length + 4, y + place * BAR + 7, f"{time:.1f}", 'font-size="9"'))
    size = f'width="{width:.0f}" height="{height}" font-family="sans-serif" font-size="12" fill="#212529"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *parts, "</svg>\n"])


if __name__ == "__main__":
    (DOCS / "performance.svg").write_text(draw(read_rows((DOCS / "performance.md").read_text())))
