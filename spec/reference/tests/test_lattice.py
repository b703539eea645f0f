import math
import random

import pytest
from arrays import pack, sample, write_npy, write_nrrd
from shapepack_reference import lattice


def cells(count, shape):
    """Labels each voxel by the nearest of some seeds."""
    rng = random.Random(count)
    seeds = [[rng.uniform(0, size) for size in shape] for _ in range(count)]
    return lambda *at: min(range(count), key=lambda i: math.dist(at, seeds[i]))


def noise(labels, share=1.0):
    def label(*at):
        rng = random.Random(str(at))
        return rng.randrange(labels) if rng.random() < share else 0

    return label


@pytest.fixture
def packed(shapepack, tmp_path):
    def run(source, *options):
        shapepack("encode", source, "-o", tmp_path / "labels.latp", *options)
        return lattice.decode((tmp_path / "labels.latp").read_bytes())

    return run


VOLUMES = {
    "cells": (cells(40, (30, 20, 12)), (30, 20, 12)),
    "ball": (lambda *at: int(math.dist(at, (30, 9, 5)) < 14), (70, 20, 8)),
    "specks": (noise(60, 0.1), (20, 16, 8)),
    "few labels at random": (noise(3), (24, 24, 3)),
    "many labels at random": (noise(700), (40, 40, 3)),
    "constant": (lambda *_: 7, (5, 4, 3)),
    "one voxel": (lambda *_: 0, (1, 1, 1)),
    "thin in x": (cells(5, (1, 9, 8)), (1, 9, 8)),
    "image": (cells(6, (19, 14, 1)), (19, 14)),
    "several blocks": (lambda x, y, z: (x + y + z) // 97, (260, 258, 1)),
}


@pytest.mark.parametrize("fortran", [True, False])
@pytest.mark.parametrize("name", VOLUMES)
def test_voxels(packed, tmp_path, name, fortran):
    function, shape = VOLUMES[name]
    values = sample(function, shape, fortran)
    volume = packed(write_npy(tmp_path / "labels.npy", values, shape, "u2", fortran))
    assert volume.labels == values
    assert (volume.header.sizes, volume.header.flat) == ((*shape, 1)[:3], len(shape) == 2)
    assert (volume.header.block_sizes != volume.header.sizes) == (name == "several blocks")


@pytest.mark.parametrize(
    ("kind", "labels"),
    [("b1", [False, True])]
    + [(f"u{n}", [0, 5, 256**n - 1]) for n in (1, 2, 4, 8)]
    + [(f"i{n}", [-(256**n) // 2, -1, 0, 256**n // 2 - 1]) for n in (1, 2, 4, 8)]
    + [("f2", [-0.0, 0.0, -3.0, 65504.0]), ("f4", [-0.0, 2.0**40]), ("f8", [0.0, -(2.0**62)])],
)
def test_elements(packed, tmp_path, kind, labels):
    values = random.Random(1).choices(labels, k=60)
    volume = packed(write_npy(tmp_path / "labels.npy", values, (5, 4, 3), kind))
    assert pack(volume.labels, kind) == pack(values, kind)
    assert volume.header.truths == (kind == "b1")


@pytest.mark.parametrize("neighbourhood", [6, 18, 26])
def test_threshold_and_neighbourhood(packed, tmp_path, neighbourhood):
    values = sample(lambda x, y, z: x / 4 + y / 8 - z, (5, 4, 3))
    source = write_npy(tmp_path / "labels.npy", values, (5, 4, 3), "f4")
    volume = packed(source, "--threshold", 0.25, "--neighbourhood", neighbourhood)
    assert volume.labels == [value >= 0.25 for value in values]
    assert (volume.header.threshold, volume.header.neighbourhood) == (0.25, neighbourhood)


@pytest.mark.parametrize(("entries", "repeats"), [(0, 0), (40, 1), (3, 9000)])
def test_placement_and_metadata(packed, tmp_path, entries, repeats):
    pairs = [(f"Segment{i}_Name", f"Part {i * i} of the model" * repeats) for i in range(entries)]
    lines = ["space: RAS", "space directions: (-2,0,0) (0,0.375,0) (0,0,0.1)"]
    lines += ["space origin: (1,0,-3.1)", 'space units: "mm" "mm" "mm"']
    lines += [f"{key}:={value}" for key, value in pairs]
    volume = packed(write_nrrd(tmp_path / "labels.nrrd", [0, 1] * 4, (2, 2, 2), lines))
    placement = volume.header.placement
    assert (placement.space, placement.unit) == ("RAS", "mm")
    assert placement.rows == [[-2, 0, 0, 1], [0, 0.375, 0, 0], [0, 0, 0.1, -3.1]]
    kept = [entry for entry in volume.metadata if entry[0].startswith("nrrd.")]
    assert kept == [(f"nrrd.{key}", value.encode()) for key, value in pairs]
