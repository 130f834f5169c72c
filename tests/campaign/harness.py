"""Runs the command on files in a scratch folder."""

import json
import subprocess

import numpy as np

# How far a proven objective may be from the true one: 100 tolerances.
AGREEMENT = 1e-6


class Unproven(Exception):
    """The command made no claim, so there is nothing to check."""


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
            raise Unproven(f"{result['status']} {done.stderr.strip()}")
        return result


def encode(value):
    if np.iscomplexobj(value):
        return {"re": value.real, "im": value.imag}
    return value.tolist()


def assert_near(found, expected, size, what):
    assert abs(float(found) - expected) <= AGREEMENT * size, f"{what} is {found}, not {expected}"
