#!/usr/bin/env python3
"""Times the programs under benches/programs on numb and its rivals, and prints a Markdown table.

A cell is the best wall time of a whole process. The engines take turns, so that a slow spell hits them alike.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ROOT / "benches" / "programs"
SCRIPT_SUFFIXES = (".numb", ".monkey", ".cloris", ".fldw", ".lac", ".ve")
RIVALS = ("LuaJIT", "Node")


@dataclass(frozen=True)
class Engine:
    """Its commands may name NUMB, SOURCE and BUILT. The time of `build` is not counted."""

    suffixes: tuple[str, ...]
    run: str
    build: str = ""


ENGINES = {
    "numb": Engine(SCRIPT_SUFFIXES, "NUMB run SOURCE"),
    "executable": Engine(SCRIPT_SUFFIXES, "BUILT", "NUMB build SOURCE -o BUILT"),
    "interpreter": Engine(SCRIPT_SUFFIXES, "NUMB run --interpret SOURCE"),
    "C": Engine((".c",), "BUILT", "gcc -O2 SOURCE -o BUILT -lm"),
    "LuaJIT": Engine((".lua",), "luajit SOURCE"),
    "Node": Engine((".js",), "node SOURCE"),
    "Lua": Engine((".lua",), "lua5.4 SOURCE"),
}


@dataclass(frozen=True)
class Measure:
    seconds: float
    mebibytes: float


Row = dict[str, Measure]


def prepare(engine: Engine, folder: Path, numb: str, built: Path) -> list[str] | None:
    """Builds the program if the engine needs that, and gives the command that runs it."""
    source = next((path for path in folder.glob("main.*") if path.suffix in engine.suffixes), None)
    if source is None:
        return None
    names = {"NUMB": numb, "SOURCE": str(source), "BUILT": str(built)}
    if engine.build:
        subprocess.run([names.get(word, word) for word in engine.build.split()], check=True)
    return [names.get(word, word) for word in engine.run.split()]


def run_once(command: list[str], size: str, expected: str, scratch: Path) -> Measure:
    """Languages without arguments read the size from standard input. GNU time reports the memory."""
    note = scratch / "peak"
    start = time.perf_counter()
    timed = ["time", "--format=%M", f"--output={note}", *command, size]
    output = subprocess.run(timed, input=size + "\n", stdout=subprocess.PIPE, text=True, check=True).stdout
    seconds = time.perf_counter() - start
    if output != expected:
        sys.exit(f"{' '.join(command)} printed {output!r} instead of {expected!r}")
    return Measure(seconds, int(note.read_text()) / 1024)


def measure(folder: Path, engines: list[str], numb: str, runs: int) -> Row:
    size = dict(line.split() for line in (folder / "bench.txt").read_text().splitlines())["size"]
    expected = (folder / "size.out").read_text()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        commands = {engine: prepare(ENGINES[engine], folder, numb, scratch / engine) for engine in engines}
        rounds = [
            {engine: run_once(command, size, expected, scratch) for engine, command in commands.items() if command}
            for _ in range(runs)
        ]
    return {
        engine: Measure(min(row[engine].seconds for row in rounds), max(row[engine].mebibytes for row in rounds))
        for engine in rounds[0]
    }


def ratio(row: Row, engine: str, others: tuple[str, ...]) -> float | None:
    """The engine's time over the best of the others, if all of them ran."""
    if not {engine, *others} <= row.keys():
        return None
    return row[engine].seconds / min(row[other].seconds for other in others)


def print_row(name: str, row: Row, engines: list[str]) -> None:
    cells = [f"{row[engine].seconds:.3f} ({row[engine].mebibytes:.0f})" if engine in row else "" for engine in engines]
    against_rivals = ratio(row, engines[0], RIVALS)
    print(f"| {name} | {' | '.join(cells)} | {f'{against_rivals:.2f}' if against_rivals else ''} |", flush=True)


def print_means(rows: list[Row], engines: list[str]) -> None:
    print("\nGeometric means:")
    for others in [RIVALS, *((other,) for other in engines[1:])]:
        if ratios := [value for row in rows if (value := ratio(row, engines[0], others))]:
            print(f"- {engines[0]} / {' or '.join(others)}: {geometric_mean(ratios):.2f} over {len(ratios)} programs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="*", help="default: all that have twins in Lua and JavaScript")
    parser.add_argument("--engines", default="numb,executable,C,LuaJIT,Node", help=f"any of {','.join(ENGINES)}")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--numb", help="the binary to time; default: a release build of this checkout")
    options = parser.parse_args()
    engines: list[str] = options.engines.split(",")
    names: list[str] = options.programs or sorted(path.parent.name for path in PROGRAMS.glob("*/main.js"))
    unknown = [name for name in names if not (PROGRAMS / name).is_dir()] + sorted(set(engines) - ENGINES.keys())
    if unknown:
        parser.error(f"no such program or engine: {', '.join(unknown)}")
    tools = {"time"} | {(ENGINES[engine].build or ENGINES[engine].run).split()[0] for engine in engines} - {"NUMB"}
    if missing := sorted(tool for tool in tools if not shutil.which(tool)):
        parser.error(f"install {', '.join(missing)}, or choose other --engines")
    if not options.numb:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    numb = options.numb or str(Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "release", "numb"))

    print(f"| seconds (MiB) | {' | '.join(engines)} | ratio |\n|---|{'--:|' * (len(engines) + 1)}")
    rows = []
    for name in names:
        rows.append(measure(PROGRAMS / name, engines, numb, options.runs))
        print_row(name, rows[-1], engines)
    print_means(rows, engines)


if __name__ == "__main__":
    main()
