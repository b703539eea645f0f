import math
import random
import re
import struct
import textwrap

import pytest
from shapepack_reference import step
from shapepack_reference.frame import read_frame

HEAD = """ISO-10303-21;
HEADER;
FILE_DESCRIPTION(('a test'),'2;1');
FILE_NAME('part','',(''),(''),'','','');
FILE_SCHEMA(('CONFIG_CONTROL_DESIGN'));
ENDSEC;
DATA;
"""
TAIL = "ENDSEC;\nEND-ISO-10303-21;\n"


class Part:
    """Makes instances, numbering each after its parts."""

    def __init__(self, spell):
        self.spell = spell
        self.lines = []
        self.made = {}

    def add(self, text):
        self.lines.append(f"#{len(self.lines) + 1}={text};\n")
        return f"#{len(self.lines)}"

    def shared(self, text):
        if text not in self.made:
            self.made[text] = self.add(text)
        return self.made[text]

    def point(self, at):
        return self.shared(f"CARTESIAN_POINT('',({','.join(map(self.spell, at))}))")

    def direction(self, start, end):
        along = [(b - a) / math.dist(start, end) for a, b in zip(start, end, strict=True)]
        return self.shared(f"DIRECTION('',({','.join(map(self.spell, along))}))")

    def placement(self, a, b):
        axis = self.direction((0, 0, 0), (a[0], a[1], 1))
        return self.add(f"AXIS2_PLACEMENT_3D('',{self.point(a)},{axis},{self.direction(a, b)})")

    def line(self, a, b):
        vector = self.add(f"VECTOR('',{self.direction(a, b)},{self.spell(math.dist(a, b))})")
        return self.add(f"LINE('',{self.point(a)},{vector})")

    def curve(self, a, b, surface):
        if a[2] == b[2] > 0:
            return self.add(f"CIRCLE('',{self.placement(a, b)},{self.spell(2.5)})")
        if a[2] == b[2]:
            flat = self.add(f"DEFINITIONAL_REPRESENTATION('',({self.line(a[:2], b[:2])}),$)")
            pcurve = self.add(f"PCURVE('',{surface},{flat})")
            return self.add(f"SURFACE_CURVE('',{self.line(a, b)},({pcurve}),.PCURVE_S1.)")
        return self.line(a, b)

    def face(self, corners):
        surface, uses = self.add(f"PLANE('',{self.placement(*corners[:2])})"), []
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True):
            ends = tuple(sorted([a, b]))
            if ends not in self.made:
                start, end = (self.shared(f"VERTEX_POINT('',{self.point(at)})") for at in ends)
                curve = self.curve(*ends, surface)
                self.made[ends] = self.add(f"EDGE_CURVE('',{start},{end},{curve},.T.)")
            uses.append(self.add(f"ORIENTED_EDGE('',*,*,{self.made[ends]},.{'FT'[a < b]}.)"))
        loop = self.add(f"EDGE_LOOP('',({','.join(uses)}))")
        bound = self.add(f"FACE_OUTER_BOUND('',{loop},.{'FT'[corners[0] < corners[1]]}.)")
        return self.add(f"ADVANCED_FACE('',({bound}),{surface},.T.)")

    def prism(self, sides, x):
        turns = [2 * math.pi * i / sides for i in range(sides)]
        low, high = ([(x + 3 * math.cos(t), 3 * math.sin(t), z) for t in turns] for z in (0, 7))
        loops = [[low[i - 1], low[i], high[i], high[i - 1]] for i in range(sides)]
        loops += [low[::-1], high]
        random.Random(x).shuffle(loops)
        self.add(f"CLOSED_SHELL('',({','.join(map(self.face, loops))}))")

    def patch(self):
        net = [[(i * 1.5, j / 3, i * j / 7) for j in range(4)] for i in range(4)]
        rows = ",".join(f"({','.join(map(self.point, row))})" for row in net)
        knots = ",".join(self.spell(i / 5) for i in range(6))
        self.add(
            f"(BOUNDED_SURFACE()B_SPLINE_SURFACE(3,3,({rows}),.UNSPECIFIED.,.F.,.F.,.U.)"
            f"B_SPLINE_SURFACE_WITH_KNOTS((4,4),(4,4),({knots}),({knots}),.UNSPECIFIED.)SURFACE())"
        )

    def tessellation(self):
        points = ",".join(f"({self.spell(i / 9)},{self.spell(i % 2)},0.)" for i in range(12))
        triangles = ",".join(f"({i},{i + 1},{(i + 2) % 12 + 1})" for i in range(1, 12))
        named = self.add(f"COORDINATES_LIST('',12,({points}))")
        self.add(f"TRIANGULATED_FACE('',{named},12,((0.,0.,1.)),$,(),({triangles}))")


def part(spell):
    made = Part(spell)
    made.prism(5, 0)
    made.prism(5, 10)
    made.patch()
    made.tessellation()
    return made.lines


def single(x):
    return f"{struct.unpack('f', struct.pack('f', x))[0]:.8E}"


def renumbered(lines, ids):
    return [re.sub(r"#(\d+)", lambda m: f"#{ids[int(m[1]) - 1]}", line) for line in lines]


@pytest.fixture
def check(shapepack, tmp_path):
    def run(text):
        source, packed = tmp_path / "part.stp", tmp_path / "part.stpc"
        source.write_bytes(text.encode("latin-1"))
        shapepack("encode", source, "-o", packed)
        assert step.decode(packed.read_bytes()) == source.read_bytes()
        return read_frame(packed.read_bytes(), "S", (step.BLOCK, step.ORDER))

    return run


def test_parts_first_with_decimals(check):
    check(HEAD + "".join(part(lambda x: f"{x:.6f}".rstrip("0"))) + TAIL)


def test_parts_last_with_doubles_and_wrapped_lines(check):
    lines = part(lambda x: f"{x:.16E}")
    lines = renumbered(lines, range(10 * len(lines), 0, -10))[::-1]
    wrapped = ("\n  ".join(textwrap.wrap(line.replace(",", ", "), 72)) + "\n" for line in lines)
    check((HEAD + "".join(wrapped) + TAIL).replace("\n", "\r\n"))


def test_shuffled_with_singles(check):
    rng, lines = random.Random(1), part(single)
    lines = renumbered(lines, rng.sample(range(1, 5000), len(lines)))
    rng.shuffle(lines)
    check(HEAD + "".join(lines) + TAIL)


def test_spellings(check):
    reals = "0. -0. 1.5 +1.5 .5 1.E3 1.e-3 1.0E+03 0.15E+002 1E5 100.000 1.E63 1.E-63 1.E64 00.5"
    reals += " 1234567890123456789. 1.2345678901234567890123 9.999999999999999999E62 1.E-12"
    wholes = "0 -1 007 +3 9223372036854775807 -9223372036854775808 99999999999999999999"
    check(
        f"{HEAD}#1=REALS({reals.replace(' ', ',')});\n#2 = WHOLES( {wholes.replace(' ', ' ,')} ) ;"
        "/* a comment */\t#3=!OWN(lower(1.),_X(()),'caf\xe9 ''x''',\"0F\",.MINE.);\n"
        f"#4=LONG('{'many words ' * 500}');\n{TAIL}"
    )


def test_awkward_graphs(check):
    chain = "".join(f"#{i}=LINK(#{i + 1});\n" for i in range(100, 170))
    check(
        f"{HEAD}#1=A(#2,#1,#99999);#2=B(#1);#2=C(#18446744073709551615);\n#007=D();\nbroken;"
        f"\n#3=DEEP({'(' * 15}{')' * 15});#4=DEEPER({'(' * 16}{')' * 16});#5=(A());"
        f"#6=($);#7=(A()$$);#8=(A()(1));#9=(A()1);#10=();#11=(A()#1);#12=(A()B);\n{chain}{TAIL}"
    )


@pytest.mark.parametrize("text", ["ISO-10303-21;", "ISO-10303-21;DATA;#1=A();x"])
def test_least_files(check, text):
    check(text)


def test_several_blocks(check):
    lines = [f"#{i}=NOTE('{'x' * 100_000}',#{(i + 37) % 100 + 1});\n" for i in range(1, 101)]
    lines[20:80] = random.Random(1).sample(lines[20:80], 60)
    assert len(check(HEAD + "".join(lines) + TAIL).all(step.BLOCK)) > 1
