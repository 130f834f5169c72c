"""What the tests share."""

from pathlib import Path

import numpy as np
import pytest

import kyplet


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def family():
    """Makes Liu and Vandenberghe's random problem with n states, as A, B, M0, M and the cost."""

    def draw(n):
        random = np.random.default_rng(0)
        top = np.linalg.qr(random.normal(size=(n + 1, n + 1)))[0][:n]
        m = random.normal(size=(n // 5, n + 1, n + 1))
        m = (m + m.transpose(0, 2, 1)) / np.sqrt(2 * (n + 1))
        s = random.normal(size=(n + 1, n + 1))
        m0 = np.eye(n + 1) + s @ s.T / (n + 1)
        return top[:, :n], top[:, n:], m0, m, np.trace(m, axis1=1, axis2=2)

    return draw


@pytest.fixture(scope="session")
def random_problem(family):
    def make(n):
        *data, cost = family(n)
        return kyplet.Problem(cost, [kyplet.Kyp(*data, time="discrete")])

    return make
