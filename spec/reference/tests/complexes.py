"""Small seeded cell complexes, in the JSON form that the program reads."""

import itertools
import math
import random
from fractions import Fraction


def complex_of(cells, spell=float):
    """Numbers the points of cells in a shuffled order."""
    rng = random.Random(1)
    points = sorted({point for cell in cells for point in cell})
    rng.shuffle(points)
    number = {point: v for v, point in enumerate(points)}
    return {
        "vertices": [[spell(x) for x in point] for point in points],
        "cells": [[number[point] for point in cell] for cell in cells],
    }


def cube(d):
    """A simple polytope maps each of its points to the names of its d planes."""
    return {
        corner: {("wall", axis, x) for axis, x in enumerate(corner)}
        for corner in itertools.product((0, 1), repeat=d)
    }


def clip(cell, row, name):
    """The part of a simple polytope on the positive side of a plane that meets no vertex."""
    height = {p: sum(a * x for a, x in zip(row, (*p, 1), strict=True)) for p in cell}
    kept = {p: planes for p, planes in cell.items() if height[p] > 0}
    for p, q in itertools.product(list(kept), [q for q in cell if q not in kept]):
        if len(cell[p] & cell[q]) == len(p) - 1:
            t = Fraction(height[p]) / (height[p] - height[q])
            point = tuple(x + t * (y - x) for x, y in zip(p, q, strict=True))
            kept[point] = cell[p] & cell[q] | {name}
    return kept


def partition(d, cuts, chance=1.0, spell=float):
    """A cube cut by planes, each of which cuts a cell with the given chance."""
    rng = random.Random(d)
    cells, rows = [cube(d)], []
    for name in range(cuts):
        a = [rng.randint(-999, 999) for _ in range(d)]
        row = [*a, -sum(x * rng.randint(200, 800) for x in a) // 1000 + Fraction(1, 2 << name)]
        rows.append([float(x) for x in row])
        whole, cells = cells, []
        for cell in whole:
            halves = [clip(cell, row, name), clip(cell, [-x for x in row], name)]
            cells += halves if all(halves) and rng.random() < chance else [cell]
    return complex_of(cells, spell) | {"hyperplanes": rows}


def regions(d, count):
    """The Voronoi region of each of some sites, within a cube."""
    rng = random.Random(count)
    sites = [tuple(Fraction(rng.randrange(10**5), 10**5) for _ in range(d)) for _ in range(count)]
    found = {}
    for site in sites:
        cell = cube(d)
        for other in sorted(sites, key=lambda other: math.dist(site, other))[1:]:
            if math.dist(site, other) > 2 * max(math.dist(site, p) for p in cell):
                break
            row = [2 * (x - y) for x, y in zip(site, other, strict=True)]
            cell = clip(cell, [*row, sum(y * y for y in other) - sum(x * x for x in site)], other)
        found[site] = cell
    return found


def voronoi(d, count, spell=float):
    return complex_of(list(regions(d, count).values()), spell)


def delaunay(d, count):
    simplices = {
        tuple(sorted({site, *planes}))
        for site, cell in regions(d, count).items()
        for planes in cell.values()
        if all(name[0] != "wall" for name in planes)
    }
    return complex_of(sorted(simplices))


def boxes(sides, keep=1.0, cut=0.0):
    """An uneven grid of boxes, of which some are left out and some cut into simplices."""
    rng = random.Random(2)
    d = len(sides)
    ticks = [sorted(rng.uniform(-5, 5) for _ in range(n + 1)) for n in sides]
    steps = [range(n) for n in sides]
    cells = []
    for low in itertools.product(*steps):
        shapes = [list(itertools.product((0, 1), repeat=d))]
        if rng.random() < cut:
            orders = itertools.permutations(range(d))
            shapes = [[[int(a < i) for a in order] for i in range(d + 1)] for order in orders]
        if rng.random() < keep:
            for shape in shapes:
                cells.append([tuple(ticks[a][low[a] + c[a]] for a in range(d)) for c in shape])
    return complex_of(cells)


def lifted(flat):
    """The same cells on a slope in a space of one more dimension."""
    return {"vertices": [[*x, x[0] / 2] for x in flat["vertices"]], "cells": flat["cells"]}


def scattered(d, k, vertices, cells):
    """Simplices that overlap at random, so that little can be predicted."""
    rng = random.Random(3)
    points = [tuple(rng.randrange(-40, 40) / 8 for _ in range(d)) for _ in range(vertices)]
    chosen = {frozenset(rng.sample(sorted(set(points)), k + 1)) for _ in range(cells)}
    return complex_of(sorted(map(sorted, chosen)))


def prisms(corners, layers):
    """A stack of prisms over a regular polygon."""
    angles = [2 * math.pi * i / corners for i in range(corners)]
    rings = [[(math.cos(a), math.sin(a), z) for a in angles] for z in range(layers + 1)]
    return complex_of([a + b for a, b in itertools.pairwise(rings)])


def together(*parts):
    """Parts side by side."""
    vertices, cells = [], []
    for i, part in enumerate(parts):
        cells += [[v + len(vertices) for v in cell] for cell in part["cells"]]
        vertices += [[x[0] + 16 * i, *x[1:]] for x in part["vertices"]]
    return {"vertices": vertices, "cells": cells}


def shuffled(source):
    rng = random.Random(4)
    cells = [rng.sample(cell, len(cell)) for cell in source["cells"]]
    return source | {"cells": rng.sample(cells, len(cells))}


def furnished(source):
    """Adds loose vertices, elements and fields to boxes."""
    rng = random.Random(5)
    points, cells = source["vertices"], source["cells"]
    d = len(points[0])
    vertices = [*points, [-0.0] * d, [1e-3] * d, [7.25] * d]
    hosts = rng.sample(cells, 6)
    elements = [cell[: 1 << rng.randrange(d + 1)] for cell in hosts]
    elements += [hosts[0], hosts[1][1:3], hosts[2][:3], hosts[3][:1]]
    fields = [
        {"name": "heat", "on": "vertices", "values": [round(sum(x), 3) for x in vertices]},
        {
            "name": "tag",
            "on": "cells",
            "type": "i32",
            "values": [rng.randrange(3) for _ in cells],
            "element_values": list(range(len(elements))),
        },
        {"name": "time", "on": "whole", "values": [0.5, 1.5, 2.5]},
    ]
    return {"vertices": vertices, "cells": cells, "elements": elements, "fields": fields}
