import functools
import json
import math
import struct
import zlib

import complexes
import pytest
from shapepack_reference import ccpv
from shapepack_reference.ccpv.header import read_header
from shapepack_reference.ccpv.records import read_records
from shapepack_reference.frame import DecodeError, read_frame, to_f32

SHAPES = {
    "segments 1": lambda: complexes.boxes([9], keep=0.8),
    "delaunay 2": lambda: complexes.delaunay(2, 50),
    "delaunay 3": lambda: complexes.delaunay(3, 24),
    "simplices 3": lambda: complexes.boxes([3, 3, 2], keep=0.9, cut=1),
    "simplices 5": lambda: complexes.boxes([1] * 5, cut=1),
    "scattered 3": lambda: complexes.scattered(3, 3, 12, 60),
    "scattered 8": lambda: complexes.scattered(8, 8, 11, 12),
    "wires 3": lambda: complexes.scattered(3, 1, 20, 40),
    "voronoi 2": lambda: complexes.voronoi(2, 30, lambda x: round(float(x), 7)),
    "voronoi 3": lambda: complexes.voronoi(3, 12),
    "arrangement 2": lambda: complexes.partition(2, 10, spell=lambda x: to_f32(float(x))),
    "arrangement 3": lambda: complexes.partition(3, 6),
    "arrangement 4": lambda: complexes.partition(4, 3),
    "tree 3": lambda: complexes.partition(3, 9, chance=0.5),
    "boxes 2": lambda: complexes.furnished(complexes.boxes([9, 8], keep=0.6)),
    "boxes 3": lambda: complexes.furnished(complexes.boxes([4, 4, 3], keep=0.6)),
    "boxes 5": lambda: complexes.boxes([2, 1, 1, 1, 1]),
    "hybrid 3": lambda: complexes.shuffled(complexes.boxes([3, 3, 2], cut=0.3)),
    "prisms 3": lambda: complexes.prisms(36, 2),
    "solids 4": lambda: complexes.lifted(complexes.partition(3, 3)),
    "surface 4": lambda: complexes.lifted(complexes.lifted(complexes.voronoi(2, 8))),
    "mixed 3": lambda: complexes.together(
        complexes.boxes([2, 1, 1]),
        complexes.scattered(3, 3, 8, 10),
        complexes.lifted(complexes.boxes([4, 4], cut=0.3)),
        complexes.scattered(3, 1, 5, 4),
        complexes.scattered(3, 0, 4, 3),
    ),
    "triangles 3": lambda: complexes.shuffled(complexes.lifted(complexes.delaunay(2, 25))),
    "no cells": lambda: {"vertices": [[0.5, 1.0], [-0.0, 2.0]], "cells": []},
    "nothing": lambda: {"dimension": 2, "vertices": [], "cells": []},
}
RECORDS = ["--layout", "records"]


@functools.cache
def shape(name):
    return SHAPES[name]()


@pytest.fixture
def encode(shapepack, tmp_path):
    def run(name, *options):
        source, packed = tmp_path / "source.json", tmp_path / "packed.ccpv"
        source.write_text(json.dumps(shape(name)))
        shapepack("encode", source, "-o", packed, "--force", *options)
        return packed

    return run


def exactly(rows):
    return [[float(x).hex() for x in row] for row in rows]


def assert_equal(decoded, expected, arrange=list):
    assert exactly(decoded.vertices) == exactly(expected["vertices"])
    assert decoded.hyperplanes == expected.get("hyperplanes", [])
    cells = expected["cells"] + expected.get("elements", [])
    assert [arrange(cell.vertices) for cell in decoded.cells] == list(map(arrange, cells))
    assert {field.name: field.rows for field in decoded.fields} == {
        field["name"]: [[x] for x in field["values"] + field.get("element_values", [])]
        for field in expected.get("fields", [])
    }


@pytest.mark.parametrize("options", [[], ["--bits", "12"], ["--bits", "5", *RECORDS]], ids=str)
@pytest.mark.parametrize("name", SHAPES)
def test_agrees_with_the_program(shapepack, encode, name, options):
    packed = encode(name, *options)
    shapepack("decode", packed, "-o", packed.with_suffix(".json"))
    expected = json.loads(packed.with_suffix(".json").read_text(), parse_int=float)
    assert_equal(ccpv.decode(packed.read_bytes()), expected)


@pytest.mark.parametrize("name", SHAPES)
def test_both_layouts_keep_the_source(encode, name):
    walk = ccpv.decode(encode(name, "--keep-order").read_bytes())
    records = ccpv.decode(encode(name, *RECORDS).read_bytes())
    assert_equal(records, shape(name), sorted)
    assert_equal(walk, shape(name), sorted)
    for a, b in zip(walk.cells, records.cells, strict=True):
        assert (a.dimension, a.vertices) == (b.dimension, b.vertices)
        assert a.sorted_facets() == b.sorted_facets()


@pytest.mark.parametrize("name", ["tree 3", "boxes 3", "prisms 3", "solids 4", "mixed 3"])
def test_both_layouts_have_the_same_constraints(encode, name):
    walk = ccpv.decode(encode(name, "--bits", "10", "--keep-order").read_bytes())
    records = ccpv.decode(encode(name, "--bits", "10", *RECORDS).read_bytes())
    assert walk.constraints == records.constraints


def test_constraints_hold_their_cells(encode):
    decoded = ccpv.decode(encode("arrangement 3", "--bits", "30").read_bytes())
    checked = 0
    for cell, constraints in zip(decoded.cells, decoded.constraints, strict=True):
        for facet, (plane, side) in zip(cell.sorted_facets(), constraints, strict=True):
            if plane < len(decoded.hyperplanes):
                *a, b = decoded.hyperplanes[plane]
                for v in cell.vertices:
                    height = b + sum(x * y for x, y in zip(a, decoded.vertices[v], strict=True))
                    found = "0" if abs(height) < 1e-5 else "+" if height > 0 else "-"
                    assert found == ("0" if v in facet else side)
                checked += 1
    assert checked > 50


@pytest.mark.parametrize("name", ["boxes 3", "mixed 3", "wires 3"])
def test_records_have_ccpvs_neighbours_and_hosts(encode, name):
    frame = read_frame(encode(name, *RECORDS).read_bytes(), "C", ccpv.KINDS)
    tables = frame.one(ccpv.VERTEX_RECORDS), frame.one(ccpv.CELL_RECORDS)
    records = read_records(*tables, read_header(frame.header))
    cells, planes = records.cells, [set() for _ in records.vertices]
    tops = {n: cell.sorted_facets() for n, cell in enumerate(cells) if records.constraints[n]}
    for n, links in enumerate(records.links):
        if n not in tops:
            assert links[0] in tops and set(cells[n].vertices) <= set(cells[links[0]].vertices)
            continue
        for facet, link in zip(tops[n], links, strict=True):
            ring = [
                m for m in tops if cells[m].dimension == cells[n].dimension and facet in tops[m]
            ]
            assert link == ring[(ring.index(n) + 1) % len(ring)]
        for i, (plane, side) in enumerate(records.constraints[n]):
            for v in cells[n].vertices if side == "0" else tops[n][i]:
                planes[v].add(plane + 1)
    assert records.ccpvs == list(map(sorted, planes))


def framed(header, sections):
    data = checked = b"\x89SPKC\1"
    for i, (kind, payload) in enumerate([(0, header), *sections]):
        n = len(payload)
        length = [n] if n < 128 else [n & 127 | 128, n >> 7]
        section = bytes([kind | 128 * (i == len(sections)), *length]) + payload
        checked += section
        data += section + struct.pack("<I", zlib.crc32(checked))
    return data


@pytest.mark.parametrize(
    ("header", "sections", "error"),
    [
        (bytes([9, 0, 0, 0, 0, 0, 0, 0, 0]), [], "malformed"),
        (bytes([2, 2, 0, 0, 0, 0, 0, 0, 0]), [], "unsupported"),
        (bytes([2, 0, 8, 0, 0, 0, 0, 0, 0]), [], "unsupported"),
        (bytes([2, 0, 0, 0, 3, 0, 1, 0, 0]), [], "malformed"),
        (bytes([2, 0, 0, 0, 0, 0, 0, 0, 0]), [(9, b"")], "malformed"),
        (bytes([1, 0, 0, 0, 0, 0, 0, 0, 1]), [(7, struct.pack("<2d", 0, 1))], "malformed"),
        (bytes([1, 0, 0, 0, 0, 0, 0, 0, 1]), [(7, struct.pack("<2d", 1, math.inf))], "malformed"),
        (bytes([2, 0, 0, 0, 128, 128, 128, 64, 0, 1, 0, 0]), [], "limit"),
    ],
)
def test_refusals(header, sections, error):
    with pytest.raises(DecodeError) as refusal:
        ccpv.decode(framed(header, sections))
    assert refusal.value.name == error
