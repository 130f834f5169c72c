"""Prints the counts as Markdown. Exits with 1 if an answer is wrong, or too many are unproven."""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from .families import FAMILIES, case_of
from .harness import VERDICTS, attempt

# The share of draws that may be unproven, in a family and in one case.
BARS = 0.002, 0.02


def arguments():
    parser = argparse.ArgumentParser(prog="campaign", description=__doc__)
    parser.add_argument("--kyplet", type=Path, required=True)
    parser.add_argument("--family", choices=[*FAMILIES, "all"], nargs="+", default=["broad"])
    parser.add_argument("--count", type=int, default=2000, help="seeds for each family")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", nargs="+", help="names of cases")
    parser.add_argument("--keep", type=Path, help="a folder for each failure, as FAMILY/SEED")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    parser.add_argument(
        "--bars", type=float, nargs=2, default=BARS, help="unproven share of a family and a case"
    )
    args = parser.parse_args()
    args.family = list(FAMILIES if "all" in args.family else dict.fromkeys(args.family))
    names = {case.__name__ for family in args.family for case in FAMILIES[family]}
    if unknown := set(args.only or []) - names:
        parser.error(f"no case is called {min(unknown)} in {', '.join(args.family)}")
    if min(args.count, args.jobs) < 1 or args.first < 0:
        parser.error("--count and --jobs must be positive, and --first must not be negative")
    return args


def misses(name, counts, bar):
    """A sample of fewer than 1/bar draws cannot resolve the bar, so one failure is allowed."""
    if counts["unproven"] > max(1, bar * counts.total()):
        yield f"{name}: {counts['unproven']} of {counts.total()} are unproven, over {bar:.1%}"


def run(family, args, pool):
    """Prints the family's table, and returns the bars that it misses."""
    counts = {c: Counter() for c in FAMILIES[family] if not args.only or c.__name__ in args.only}
    seeds = [s for s in range(args.first, args.first + args.count) if case_of(family, s) in counts]
    if not seeds:
        return []
    cases = [case_of(family, seed) for seed in seeds]
    one = partial(attempt, str(args.kyplet.resolve()), args.keep and args.keep / family)
    outcomes = pool.map(one, cases, seeds, chunksize=4)
    for case, seed, (verdict, reason) in zip(cases, seeds, outcomes, strict=True):
        counts[case][verdict] += 1
        if verdict != "right":
            print(f"{family} seed {seed}, {case.__name__}: {verdict}: {reason}", file=sys.stderr)

    rows, total = {c.__name__: own for c, own in counts.items()}, sum(counts.values(), Counter())
    print(f"| {family} |", " | ".join(VERDICTS), "|\n| --- | ---: | ---: | ---: |")
    for name, own in (rows | {"all": total}).items():
        print(f"| {name} |", " | ".join(str(own[verdict]) for verdict in VERDICTS), "|")
    print(flush=True)

    missed = [f"{family}: {total['wrong']} are wrong"] if total["wrong"] else []
    for name, own in rows.items():
        missed += misses(f"{family} {name}", own, args.bars[1])
    # A choice of cases is no sample of the family.
    return missed if args.only else [*missed, *misses(family, total, args.bars[0])]


def main():
    args = arguments()
    with ProcessPoolExecutor(args.jobs) as pool:
        missed = [line for family in args.family for line in run(family, args, pool)]
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    main()
