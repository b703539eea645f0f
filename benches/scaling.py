"""Time and peak memory of the program at three sizes a tenfold step apart, and on two threads.

    python3 benches/scaling.py [FORM ...]      after cargo build --release; needs numpy

The table is Markdown. Times for each element are CPU time on one thread; the speed-up is wall
time on one thread over that on two, at the largest size. Each is the best of --runs.
"""

import argparse
import filecmp
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Case:
    title: str
    largest: int
    source: str
    packed: str
    result: str
    options: str = ""
    threaded: bool = False


TOPO = (".ply", ".topo", ".ply", "--bits 16")
BSPL = (".npy", ".bspl", ".npy", "--spacing 1")
LATP = (".npy", ".latp", ".npy", "")
CASES = {
    "mesh": Case("Triangles of a scan", 10**7, *TOPO, threaded=True),
    "star": Case("Edges on one vertex", 10**6, *TOPO),
    "components": Case("Separate triangles", 10**6, *TOPO),
    "face": Case("Corners of one face", 10**6, *TOPO),
    "coincident": Case("Coincident vertices", 10**6, *TOPO),
    "field": Case("Samples of a field", 10**8, *BSPL, threaded=True),
    "field_noise": Case("Samples of noise", 10**7, *BSPL),
    "labels": Case("Voxels of smooth labels", 2 * 10**8, *LATP, threaded=True),
    "label_noise": Case("Voxels of noise", 2 * 10**7, *LATP),
    "many_labels": Case("Labels", 10**6, *LATP),
    "tetrahedra": Case("Tetrahedra", 5 * 10**6, ".vtk", ".ccpv", "", threaded=True),
    "step": Case("Bytes of STEP", 4 * 10**7, ".stp", ".stpc", ".stp", threaded=True),
}


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    megabytes: float


def measure(command: list[str], runs: int) -> Cost:
    costs = []
    for _ in range(runs):
        start = time.perf_counter()
        _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
        if status:
            sys.exit(f"failed: {' '.join(command)}")
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        costs.append((usage.ru_utime + usage.ru_stime, time.perf_counter() - start, peak))
    return Cost(*map(min, zip(*costs, strict=True)))


def both_ways(case: Case, source: Path, threads: int, args: argparse.Namespace) -> list[Cost]:
    """Decoding writes to the null device, or only verifies, so that no disk is timed."""
    packed = str(source.with_name(f"{threads}{case.packed}"))
    encode = ["encode", str(source), "-o", packed, *case.options.split()]
    decode = ["decode", packed, "-o", os.devnull, "--to", case.result]
    jobs = (encode, decode if case.result else ["verify", packed])
    common = ["--threads", str(threads), "--force", "--quiet"]
    return [measure([args.program, *job, *common], args.runs) for job in jobs]


def rows(form: str, folder: Path, args: argparse.Namespace) -> None:
    case = CASES[form]
    source = folder / f"input{case.source}"
    for size in (case.largest // 100, case.largest // 10, case.largest):
        # In a process of its own, since a child's peak memory starts at its parent's.
        make = [sys.executable, str(Path(__file__).with_name("inputs.py")), form, str(size)]
        count = int(subprocess.check_output([*make, str(source)]))
        costs, gains = both_ways(case, source, 1, args), ""
        if case.threaded and size == case.largest:
            pairs = zip(costs, both_ways(case, source, 2, args), strict=True)
            gains = ", ".join(f"{one.wall / two.wall:.2f}" for one, two in pairs)
            first, second = (folder / f"{threads}{case.packed}" for threads in (1, 2))
            if not filecmp.cmp(first, second, shallow=False):
                sys.exit(f"{form}: the bytes depend on the threads")
        cells = " | ".join(f"{1e9 * c.cpu / count:,.1f} | {c.megabytes:,.0f}" for c in costs)
        title = f"{case.title} ({case.packed})" if size == case.largest // 100 else ""
        print(f"| {title} | {count:,} | {cells} | {gains} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("forms", nargs="*", metavar="FORM", help=", ".join(CASES))
    parser.add_argument("--program", default="target/release/shapepack")
    parser.add_argument("--runs", type=int, default=2)
    args = parser.parse_args()
    if unknown := set(args.forms) - set(CASES):
        parser.error(f"no such form: {', '.join(unknown)}")
    print("| Elements | Count | Encode, ns | MB | Decode, ns | MB | Two threads |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | --- |")
    for form in args.forms or CASES:
        with tempfile.TemporaryDirectory() as folder:
            rows(form, Path(folder), args)


if __name__ == "__main__":
    main()
