"""Measures what the Python package adds to a solve of the random family.

    python3 benches/python_overhead.py [--states 220] [--threads 1] [--repeats 15]

The solve is the library's own clock, set-up plus iterations. All else between NumPy arrays and a
`Solution` counts as added, although a Rust caller also pays for the checks of the data. The exit
code is 1 if the target is missed.
"""

import argparse
import statistics
import sys
import time

from compare.family import Family

import kyplet

TARGET = 0.05


def measure(family: Family, threads: int) -> tuple[float, float, float]:
    """Seconds for the solve itself, for building the problem, and for the rest of the call."""
    n, multipliers = family.states, family.multipliers
    a, b = family.orthogonal[:n, :n], family.orthogonal[:n, n:]
    start = time.perf_counter()
    constraint = kyplet.Kyp(a, b, multipliers[0], multipliers[1:], time="discrete")
    problem = kyplet.Problem(family.cost, [constraint])
    built = time.perf_counter()
    solution = problem.solve(threads=threads)
    end = time.perf_counter()
    if solution.status != "optimal":
        sys.exit(f"error: the solve ended as {solution.status}")
    solve = solution.seconds.setup + solution.seconds.solve
    return solve, built - start, end - built - solve


def main() -> int:
    parser = argparse.ArgumentParser(description="What Python adds to a solve.")
    parser.add_argument("--states", type=int, default=220)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=15)
    args = parser.parse_args()
    family = Family.draw(args.states)
    runs = [measure(family, args.threads) for _ in range(max(args.repeats, 1))]
    solve, build, call = (statistics.median(column) for column in zip(*runs, strict=True))

    print(f"Medians of {len(runs)} runs at n = {args.states}, threads = {args.threads}.\n")
    print("| part | ms | of the solve |\n| --- | --- | --- |")
    rows = {"solve": solve, "copying and checking the data": build, "call and result": call}
    for part, seconds in rows.items():
        print(f"| {part} | {1e3 * seconds:.2f} | {seconds / solve:.2%} |")
    added = (build + call) / solve
    print(f"\nPython adds {added:.1%}; the target at n = 220 is under {TARGET:.0%}.")
    return int(added >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
