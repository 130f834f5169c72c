"""Large symmetric arrays are copied as triangles. Nested lists are not, and serve as their twin."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from kyplet import Kyp, Lmi, Problem

STATES = 42


def solve(data, m0, m, **options):
    a, b, *_, cost = data
    problem = Problem(cost[: len(m)], [Kyp(a, b, m0, m, time="discrete", **options)])
    solution = problem.solve(threads=1)
    assert solution.status == "optimal" and problem.verify(solution).feasible
    assert not problem.verify(1.01 * solution.x).feasible
    return solution


@pytest.mark.parametrize("count", [2, 8])
@pytest.mark.parametrize("options", [{}, {"band": (-2.5, 3.0)}])
def test_arrays_give_the_answer_of_lists(family, count, options):
    *_, m0, m, _ = data = family(STATES)
    arrays = solve(data, m0, m[:count], **options)
    lists = solve(data, m0.tolist(), m[:count].tolist(), **options)
    assert_allclose(arrays.x, lists.x, rtol=1e-9)
    assert_allclose(arrays.P(0), lists.P(0), atol=1e-6)


def test_the_layout_does_not_matter_when_rounding_spoils_the_symmetry(family):
    *_, m0, m, _ = data = family(STATES)
    noisy = m + 1e-12 * np.random.default_rng(1).normal(size=m.shape)
    by_rows = solve(data, m0, noisy)
    assert_array_equal(by_rows.x, solve(data, m0, [np.asfortranarray(t) for t in noisy]).x)
    assert_allclose(by_rows.x, solve(data, m0, m).x, atol=1e-7)


def test_forms_may_be_mixed(family):
    *_, m0, m, _ = data = family(STATES)
    mixed = list(m)
    mixed[0] = np.repeat(m[0], 2, axis=1)[:, ::2]
    mixed[2] = scipy.sparse.csr_array(m[2])
    mixed[3] = m[3].astype(">f8")
    mixed[5] = m[5].astype(complex)
    mixed[6] = np.frombuffer(b" " + m[6].tobytes(), offset=1).reshape(m[6].shape)
    assert_allclose(solve(data, m0, mixed).x, solve(data, m0, m).x, atol=1e-7)


def test_an_lmi_keeps_its_own_copy_and_pickles(family):
    matrix = family(STATES)[2]
    largest, identity = np.linalg.eigvalsh(matrix)[-1], np.eye(len(matrix))
    problem = Problem([1, 0], [Lmi(-matrix, [identity, 0 * identity])])
    identity[:] = np.nan
    for copy in problem, pickle.loads(pickle.dumps(problem)):
        assert copy.solve().objective == pytest.approx(largest, rel=1e-7)


@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("value", [7.0, np.nan, np.inf])
@pytest.mark.parametrize("place", [(3, 20), (20, 3), (STATES, 1)])
def test_a_fault_is_named_as_in_a_list(family, layout, value, place):
    a, b, m0, m, _ = family(STATES)
    m[4][place] = value
    messages = []
    for terms in [np.array(term, order=layout) for term in m], m.tolist():
        with pytest.raises(ValueError, match=r"M\[4\]") as caught:
            Kyp(a, b, m0, terms)
        messages.append(str(caught.value))
    assert messages[0] == messages[1] and str(place) in messages[0]


@pytest.mark.parametrize("shape", [(50, 50), (30, 30), (STATES + 1, 2), (10**7 + 1, 0)])
def test_a_wrong_shape_is_refused(family, shape):
    a, b, m0, m, _ = family(STATES)
    with pytest.raises(ValueError, match=rf"M\[1\].*{shape[0]}×{shape[1]}"):
        Kyp(a, b, m0, [m[0], np.ones(shape)])
