#!/usr/bin/env python3
"""Times scripts that repeat one thing very often, at two sizes, and prints a Markdown table.

A cell is the wall time of one whole process, with its peak memory. Nearly all of it is the compiler's.
"""

import argparse
import re
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# The text between « and » is repeated, with 0, 1, 2 and so on in the place of @. Each script prints the count of
# repetitions, for which % stands.
SHAPES = {
    "sum.numb": "let n = len(args()) + 1\nprint(0« + n»)",
    "else_if.numb": "fn pick(n) { «if n == @ { @ } else »{ n } }\nprint(pick(% + len(args())))",
    "method_chain.numb": "print(len([0]«.reverse()») * %)",
    "closure_chain.numb": "print([0]«.map(fn(x) { x + 1 })»[0])",
    "statements.numb": "let n = len(args())\n«n += 1\n»print(n)",
    "statements_in_a_loop.numb": "let n = 0\nfor i in range(len(args()) + 1) {\n«n += len([i])\n»}\nprint(n)",
    "loops.numb": "fn f(n) { let t = 0\n«for i in range(n + 2) { t += i }\n»t }\nprint(f(len(args())))",
    "functions.numb": "let n = len(args())\n«fn f@(x) { x + 1 }\nn = f@(n)\n»print(n)",
    "constant_rows.numb": 'print(len([«{a: @, b: ["@"]}, »]))',
    "computed_rows.numb": "let n = len(args())\nlet rows = [«{a: n + @, b: [n * @]}, »]\nprint(len(rows))",
    "statements.cloris": "n = 0\n«n = n + 1\n»n",
    "method_chain.cloris": "class A { n = 0; def m() { n = n + 1; this } }\nA.new«.m()».n",
    "elements.cloris": "a = [0, 1]\n«a[0] = a[0] + a[1]\n»a[0]",
    "closures.cloris": "n = 0\n«f@ = fun (x) { x + 1 }\nn = f@(n)\n»n",
    "classes.cloris": "n = 0\n«class A@ { def m(x) { x + 1 } }\nn = A@.new.m(n)\n»n",
    "statements.fldw": "import std.Std\n[0] -> [n]\n«[n + 1] -> [n]\n»[n] | stdout",
    "statements.lac": "def {n} 0\n«def {n} [+ n 1]\n»print n",
    "functions.lac": "def {n} 0\n«def {f@} [\\ {x} {+ x 1}]\ndef {n} [f@ n]\n»print n",
    "clauses.ve": "«f(@) = @ + 1\n»output(f(% - 1))",
}


def expand(shape: str, count: int) -> str:
    def repeat(match: re.Match[str]) -> str:
        return "".join(match[1].replace("@", str(index)) for index in range(count))

    return re.sub("«(.*?)»", repeat, shape.replace("%", str(count)), flags=re.DOTALL)


def timed(command: list[str], scratch: Path) -> tuple[str, str]:
    """Gives the cell and the command's output. GNU time reports the memory."""
    note = scratch / "peak"
    start = time.perf_counter()
    output = subprocess.check_output(["time", "--format=%M", f"--output={note}", *command], text=True)
    return f"{time.perf_counter() - start:.2f} ({int(note.read_text()) / 1024:.0f})", output


def measure(numb: str, engine: str, name: str, count: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        source, built = scratch / name, scratch / "built"
        source.write_text(expand(SHAPES[name], count))
        commands = {"run": ["run"], "interpret": ["run", "--interpret"], "build": ["build", "-o", str(built)]}
        cell, output = timed([numb, *commands[engine], str(source)], scratch)
        if engine == "build":
            output = subprocess.check_output([built], text=True)
    if output != f"{count}\n":
        raise SystemExit(f"{name} printed {output!r} instead of {count}")
    return cell


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", help=f"any of {', '.join(SHAPES)}; default: all")
    parser.add_argument("--count", type=int, default=100_000, help="the larger size")
    parser.add_argument("--numb", help="the binary to time; default: a release build of this checkout")
    options = parser.parse_args()
    if unknown := set(options.shapes) - SHAPES.keys():
        parser.error(f"no such shape: {', '.join(sorted(unknown))}")
    if not options.numb:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    numb: str = options.numb or str(ROOT / "target" / "release" / "numb")

    columns = [("run", options.count // 10), *((engine, options.count) for engine in ("run", "build", "interpret"))]
    print(f"| seconds (MiB) | {' | '.join(f'{engine}, {count:,}' for engine, count in columns)} |")
    print(f"|---|{'--:|' * len(columns)}")
    for name in options.shapes or SHAPES:
        cells = [measure(numb, engine, name, count) for engine, count in columns]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
