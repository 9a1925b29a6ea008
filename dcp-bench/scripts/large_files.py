"""Times the command `dcp` on generated model files of growing size: `explain` reads one, and `convert` also writes it.

    large_files.py DCP [MEGABYTES]...
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

ENTRIES = 10


def sparse(length: int) -> list[tuple[int, str]]:
    return [(index, f"{random.uniform(1, 9):.6f}") for index in sorted(random.sample(range(length), ENTRIES))]


def mps(n: int) -> Iterator[str]:
    yield "NAME cover\nROWS\n N cost\n"
    yield from (f" G r{i}\n" for i in range(n))
    yield "COLUMNS\n"
    for j in range(n):
        yield f" x{j} cost 1\n"
        yield from (f" x{j} r{i} {weight}\n" for i, weight in sparse(n))
    yield "RHS\n"
    yield from (f" RHS r{i} 1\n" for i in range(n))
    yield "ENDATA\n"


def lp(n: int) -> Iterator[str]:
    yield "Minimize\n"
    yield from (f" + x{j}\n" for j in range(n))
    yield "Subject To\n"
    for i in range(n):
        yield f" r{i}: " + " + ".join(f"{weight} x{j}" for j, weight in sparse(n)) + " >= 1\n"
    yield "End\n"


def nl(n: int) -> Iterator[str]:
    """Each row has one product beside its linear terms."""
    yield f"g3 1 1 0\n {n} {n} 1 0 0\n {n} 0\n 0 0\n {n} 0 0\n 0 0 0 1\n 0 0 0 0 0\n {ENTRIES * n} {n}\n 0 0\n 0 0 0 0 0\n"
    for i in range(n):
        row = sparse(n)
        yield f"C{i}\no2\nv{row[0][0]}\nv{row[1][0]}\nJ{i} {ENTRIES}\n" + "".join(f"{j} {weight}\n" for j, weight in row)
    yield "O0 0\nn0\nr\n" + "2 1\n" * n + "b\n" + "2 0\n" * n + f"G0 {n}\n"
    yield from (f"{j} 1\n" for j in range(n))


def sdpa(n: int) -> Iterator[str]:
    """Blocks of order 4, with one variable in each entry of a triangle."""
    yield f"{n}\n{n}\n" + "4 " * n + "\n" + "1 " * n + "\n"
    triangle = [(i, j) for j in range(1, 5) for i in range(1, j + 1)]
    for block in range(1, n + 1):
        yield from (f"{k + 1} {block} {i} {j} {weight}\n" for (i, j), (k, weight) in zip(triangle, sparse(n)))


# With about the number of bytes that each variable adds.
WRITERS: dict[str, tuple[Callable[[int], Iterator[str]], int]] = {
    "mps": (mps, 290),
    "lp": (lp, 210),
    "nl": (nl, 215),
    "dat-s": (sdpa, 265),
}


def measured(*command: str | Path) -> str:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    cpu = usage.ru_utime + usage.ru_stime
    return f"{command[1]} {time.perf_counter() - start:5.1f} s ({cpu:5.1f} s of CPU) {usage.ru_maxrss / 1e3:5.0f} MB"


def main() -> None:
    dcp, *sizes = sys.argv[1:]
    random.seed(0)
    for extension, (writer, width) in WRITERS.items():
        for megabytes in map(float, sizes or [10, 100]):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"model.{extension}")
                with path.open("w") as file:
                    file.writelines(writer(int(megabytes * 1e6 / width)))
                figures = measured(dcp, "explain", path), measured(dcp, "convert", path, path.with_stem("copy"))
                print(f"{extension:6}{path.stat().st_size / 1e6:4.0f} MB", *figures, sep="   ", flush=True)


if __name__ == "__main__":
    main()
