"""Runs the command on files in a scratch folder."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

# How far a proven objective may be from the true one: 100 tolerances.
AGREEMENT = 1e-6
VERDICTS = ("right", "unproven", "wrong")


class Unproven(Exception):
    """The command made no claim, so there is nothing to check."""

    def __init__(self, result, warnings):
        super().__init__(f"{result['status']} {warnings}")
        self.result = result


class Trial:
    def __init__(self, kyplet, folder, seed):
        self.kyplet, self.folder = kyplet, folder
        self.random = np.random.default_rng(seed)

    def chance(self, probability):
        return self.random.random() < probability

    def integer(self, lo, hi):
        return int(self.random.integers(lo, hi + 1))

    def normal(self, *shape, complex_=False):
        real = self.random.normal(size=shape)
        return real + 1j * self.random.normal(size=shape) if complex_ else real

    def hermitian(self, order, complex_):
        half = self.normal(order, order, complex_=complex_)
        return half + half.conj().T

    def scales(self, count, decades):
        """Ones half of the time, and otherwise spread over so many decades each way."""
        return 10 ** (self.random.uniform(-decades, decades, count) * self.chance(0.5))

    def write(self, name, content):
        (self.folder / name).write_text(json.dumps(content, default=encode))
        return name

    def save(self, name, array):
        np.save(self.folder / name, array)
        return name

    def run(self, *arguments):
        command = [self.kyplet, *map(str, arguments), "--json", "--threads", "1"]
        (self.folder / "command").write_text(" ".join(command))
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=300)
        assert done.returncode in (0, 1), f"exit {done.returncode}: {done.stderr}"
        result = json.loads(done.stdout)
        if done.returncode == 1:
            raise Unproven(result, done.stderr.strip())
        return result

    def solve(self, cost, constraints, *flags, status="optimal", optimum=None, size=None):
        """Checks the status, and where the optimum is known, the objective and the lower bound.
        `size` is what they are measured against; by default, the optimum itself."""
        path = self.write("problem.json", {"minimize": cost, "constraints": constraints})
        size = abs(optimum or 0) if size is None else size
        ceiling = -np.inf if status == "unbounded" else optimum
        try:
            result = self.run("solve", path, *flags)
        except Unproven as unproven:
            assert_lower_bound(unproven.result, ceiling, size)
            raise
        assert result["status"] == status, f"{result['status']}, not {status}"
        assert_lower_bound(result, ceiling, size)
        if optimum is not None:
            assert_near(result["objective"], optimum, size, "the objective")
        return result


def attempt(kyplet, keep, case, seed):
    """The verdict on one draw, and its reason. The files of a failure are copied into `keep`."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            case(Trial(kyplet, Path(folder), seed))
        except (Unproven, AssertionError, subprocess.TimeoutExpired) as reason:
            if keep:
                shutil.copytree(folder, keep / str(seed), dirs_exist_ok=True)
            return "wrong" if isinstance(reason, AssertionError) else "unproven", str(reason)
    return "right", None


def encode(value):
    if np.iscomplexobj(value):
        return {"re": value.real, "im": value.imag}
    return value.tolist()


def assert_near(found, expected, size, what):
    assert abs(float(found) - expected) <= AGREEMENT * size, f"{what} is {found}, not {expected}"


def assert_lower_bound(result, ceiling, size):
    """`ceiling` is the optimum or any value above it, or None if there is none to hand."""
    bound = result.get("lower_bound")
    if bound is not None and ceiling is not None:
        assert float(bound) <= ceiling + AGREEMENT * size, f"the lower bound {bound} > {ceiling}"
