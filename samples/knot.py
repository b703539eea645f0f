"""Print knot.obj: a tube of quadrilaterals around a trefoil knot, in three groups."""

from math import cos, hypot, sin, tau

RINGS, SIDES, RADIUS = 150, 14, 0.5
Vector = tuple[float, ...]


def curve(t: float) -> Vector:
    return (sin(t) + 2 * sin(2 * t), cos(t) - 2 * cos(2 * t), -sin(3 * t))


def normal(a: Vector, b: Vector) -> Vector:
    cross = [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]
    return tuple(value / hypot(*cross) for value in cross)


def main() -> None:
    for ring in range(RINGS):
        t = tau * ring / RINGS
        ahead = tuple(b - a for a, b in zip(curve(t - 1e-4), curve(t + 1e-4), strict=True))
        out = normal(ahead, (0.0, 0.0, 1.0))
        up = normal(ahead, out)
        for side in range(SIDES):
            c, s = RADIUS * cos(tau * side / SIDES), RADIUS * sin(tau * side / SIDES)
            point = (p + c * u + s * v for p, u, v in zip(curve(t), out, up, strict=True))
            print("v", *(f"{round(value, 4) + 0.0:.4f}" for value in point))
    for ring in range(RINGS):
        if ring % (RINGS // 3) == 0:
            print(f"g lobe{3 * ring // RINGS + 1}")
        for side in range(SIDES):
            steps = ((0, 0), (0, 1), (1, 1), (1, 0))
            print("f", *((ring + i) % RINGS * SIDES + (side + j) % SIDES + 1 for i, j in steps))


if __name__ == "__main__":
    main()
