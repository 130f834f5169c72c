"""Prints the counts as Markdown. Exits with 1 if an answer is wrong, or too few are proven."""

import argparse
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from . import applied, cones, graded, models, signals, stiff, strict
from .harness import Trial, Unproven

# Each case, and its share of 100 problems.
BROAD = {
    cones.kyp: 20,
    cones.polynomial: 12,
    cones.conic: 10,
    cones.mixed: 10,
    models.norm: 12,
    models.passivity: 6,
    models.enforcement: 4,
    models.reduction: 4,
    signals.fir: 6,
    signals.lines: 8,
    signals.doa: 3,
    signals.moments: 5,
}
STIFF = {
    stiff.kyp: 30,
    stiff.mixed: 20,
    stiff.zero: 10,
    stiff.feasibility: 20,
    stiff.norm: 10,
    stiff.passivity: 10,
}
GRADED = {
    graded.boxes: 5,
    graded.polynomial: 7,
    graded.margins: 10,
    graded.kyp: 8,
    graded.conic: 12,
    graded.equalities: 8,
    graded.mixed: 20,
    graded.zero: 10,
    graded.feasibility: 20,
}
STRICT = {
    strict.bounded_real: 20,
    strict.multiplier: 40,
    strict.lyapunov: 20,
    strict.polynomial: 20,
}
APPLIED = {
    applied.gain_bound: 6,
    applied.small_gain: 6,
    applied.regulator: 4,
    applied.positive_real: 6,
    applied.feedthrough: 6,
    applied.nearest_constant: 4,
    applied.state_feedback: 6,
    applied.variance: 4,
    applied.unstable_gain: 8,
    applied.completion: 6,
    applied.decay_rate: 14,
    applied.least_value: 10,
    applied.chebyshev: 10,
    applied.linear_program: 10,
}
# Each family, and the share of it that must be proven. Rounding decides some stiff problems.
FAMILIES = {
    "broad": (BROAD, 0.99),
    "stiff": (STIFF, 0.95),
    "graded": (GRADED, 0.95),
    "strict": (STRICT, 0.95),
    "applied": (APPLIED, 0.95),
}
VERDICTS = ("right", "unproven", "wrong")


def judge(case, trial):
    try:
        case(trial)
    except Unproven as reason:
        return "unproven", reason
    except AssertionError as reason:
        return "wrong", reason
    return "right", None


def main():
    parser = argparse.ArgumentParser(prog="campaign", description=__doc__)
    parser.add_argument("--kyplet", type=Path, required=True)
    parser.add_argument("--family", choices=FAMILIES, default="broad")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--also", type=int, nargs="+", default=[], help="seeds of hard cases")
    parser.add_argument("--only", nargs="+", help="names of the family's cases")
    parser.add_argument("--keep", type=Path, help="a folder for the files of each failure")
    args = parser.parse_args()
    shares, proven = FAMILIES[args.family]
    if unknown := set(args.only or []) - {case.__name__ for case in shares}:
        parser.error(f"the {args.family} family has no case {min(unknown)}")
    cycle = [case for case, share in shares.items() for _ in range(share)]

    counts, drawn = Counter(), range(args.first, args.first + args.count)
    # Hard cases must not be wrong, but are no fair sample of what is proven.
    sample = Counter()
    for seed in [*drawn, *args.also]:
        case = cycle[seed % len(cycle)]
        if args.only and case.__name__ not in args.only:
            continue
        with tempfile.TemporaryDirectory() as folder:
            verdict, reason = judge(case, Trial(str(args.kyplet.resolve()), Path(folder), seed))
            counts.update([(case, verdict), verdict])
            sample[verdict] += seed in drawn
            if reason:
                print(f"seed {seed}, {case.__name__}: {verdict}: {reason}", file=sys.stderr)
            if reason and args.keep:
                shutil.copytree(folder, args.keep / str(seed), dirs_exist_ok=True)

    print("| case |", " | ".join(VERDICTS), "|\n| --- | ---: | ---: | ---: |")
    for case in shares:
        print(f"| {case.__name__} |", " | ".join(str(counts[case, v]) for v in VERDICTS), "|")
    print("| all |", " | ".join(str(counts[verdict]) for verdict in VERDICTS), "|")
    enough = sample["right"] >= proven * sample.total()
    sys.exit(counts["wrong"] > 0 or not enough)


main()
