"""Print docs/benchmarks.svg, size against speed, from the first table of docs/benchmarks.md."""

from math import log
from pathlib import Path

LEFT, RIGHT, TOP, BOTTOM = 70, 700, 30, 370


def across(speed: float) -> float:
    return LEFT + (RIGHT - LEFT) * log(speed / 0.7) / log(12 / 0.7)


def down(size: float) -> float:
    return BOTTOM - (BOTTOM - TOP) * log(size / 0.07) / log(1.3 / 0.07)


def text(x: float, y: float, words: str, anchor: str = "middle") -> None:
    print(f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{words}</text>')


def line(x1: float, y1: float, x2: float, y2: float, colour: str) -> None:
    print(f'<path d="M{x1:.0f} {y1:.0f}L{x2:.0f} {y2:.0f}" stroke="{colour}"/>')


def dot(x: float, y: float, fill: str, stroke: str = "#26a") -> None:
    print(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="5" fill="{fill}" stroke="{stroke}"/>')


def main() -> None:
    page = (Path(__file__).parents[1] / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    table = page[page.index("\n| ") :].split("\n\n")[0].strip().splitlines()[2:]
    print('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 420">')
    print('<rect width="720" height="420" fill="white"/>')
    print('<g font-family="sans-serif" font-size="13" fill="#222">')
    for speed in (1, 2, 4, 8):
        line(across(speed), TOP, across(speed), BOTTOM, "#ddd")
        text(across(speed), BOTTOM + 16, f"{speed}x")
    for size in (0.1, 0.2, 0.5, 1):
        line(LEFT, down(size), RIGHT, down(size), "#ddd")
        text(LEFT - 8, down(size) + 4, str(size), "end")
    text(LEFT - 60, TOP - 10, "Size, as a share of the peer's", "start")
    text(385, BOTTOM + 38, "Speed over the peer's: encoding (hollow) and decoding (solid)")
    dot(across(1), down(1), "#c33", "#c33")
    text(across(1), down(1) - 10, "each peer")
    for row in table:
        name, _, share, _, encode, decode = (cell.strip(" `") for cell in row.split("|")[1:-1])
        y, first, second = down(float(share)), across(float(encode)), across(float(decode))
        line(first, y, second, y, "#26a")
        dot(first, y, "white")
        dot(second, y, "#26a")
        text((first + second) / 2, y - 9, name)
    print("</g></svg>")


if __name__ == "__main__":
    main()
