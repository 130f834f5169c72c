"""What design tools return, and what their users then ask: loops from python-control, filters from
SciPy in companion form, and LMIs with the sizes and the exact zeros that practice gives them.

A draw is kept only if doubles can hold a proof of its answer.
"""

import warnings

import numpy as np
import scipy.linalg
import scipy.signal

from . import exact, models
from .applied import Plant, feasible_if
from .harness import assert_near
from .strict import lmi, symmetric_basis

# A point survives its rounding to doubles while its terms are within this factor of its slack.
CANCELLATION = 1e12


def assert_norm(trial, a, b, c, d, discrete=False):
    transfer = exact.Transfer(a, b, c, d, discrete)
    path = trial.write("model.json", {"A": a, "B": b, "C": c, "D": d, "dt": int(discrete)})
    result, peak = trial.run("norm", path), transfer.peak()
    assert result["stable"] == transfer.stable, f"stable is {result['stable']}"
    assert_near(result["linf"], peak, peak, "the peak")
    assert result["hinf"] == (result["linf"] if transfer.stable else "inf"), "hinf is not the peak"


def synthesised_loop(trial):
    """A mixed-sensitivity design. Near its optimum, one pole of the controller runs to infinity."""
    # It takes over a second to load, which the other families should not pay.
    import control

    while True:
        poles = -(10 ** trial.random.uniform(-1, 1.5, trial.integer(1, 3)))
        poles[0] *= -1 if trial.chance(0.2) else 1
        zeros = 10 ** trial.random.uniform(0, 1.5, trial.integer(0, len(poles) - 1))
        zeros *= trial.random.choice([-1, 1], len(zeros))
        gain = 10 ** trial.random.uniform(0, 2) * poles.prod() / zeros.prod()
        plant = control.tf(gain * np.poly(zeros), np.poly(poles))
        bandwidth, floor, effort = 10 ** trial.random.uniform([-1, -4, -2], [1, -2, 0])
        tracking = control.tf([1 / trial.random.uniform(1.2, 3), bandwidth], [1, bandwidth * floor])
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            loop = control.mixsyn(plant, tracking, control.tf(effort, 1))[1]
        # Rounding has spoilt a loop that is not stable, and may have hidden the mode.
        if exact.Transfer(loop.A, loop.B, loop.C, loop.D).stable:
            return assert_norm(trial, loop.A, loop.B, loop.C, loop.D)


def companion_filter(trial, discrete, highest_order):
    """Rounding its coefficients moves the ripple, and makes some digital filters unstable."""
    kind = trial.random.choice(["butter", "cheby1", "cheby2", "ellip"])
    band = trial.random.choice(["lowpass", "highpass", "bandpass"], p=[0.6, 0.2, 0.2])
    order = trial.integer(2, highest_order)
    edge = 10 ** (trial.random.uniform(-2, -0.4) if discrete else trial.random.uniform(-2, 4))
    if band == "bandpass":
        order, edge = order // 2, edge * np.array([1, trial.random.uniform(1.2, 2)])
    ripples = 10 ** trial.random.uniform(-1, 0.5), trial.random.uniform(30, 80)
    top, bottom = scipy.signal.iirfilter(order, edge, *ripples, band, not discrete, kind)
    # `tf2ss` would drop leading coefficients below 1e-14, so they are given a scale first.
    scale = 2.0 ** np.ceil(np.log2(abs(top[0])))
    a, b, c, d = scipy.signal.tf2ss(top / scale, bottom)
    return a, b, scale * c, scale * d


def analog_filter(trial):
    assert_norm(trial, *companion_filter(trial, False, 10))


def digital_filter(trial):
    assert_norm(trial, *companion_filter(trial, True, 10), discrete=True)


def filter_lyapunov(trial):
    """P ⪰ I and a decay of at least I. The inequality is homogeneous but for those margins."""
    while True:
        discrete = trial.chance(0.5)
        a = companion_filter(trial, discrete, 6)[0]
        basis, identity = symmetric_basis(len(a)), np.eye(len(a))
        terms = [p - a.T @ p @ a if discrete else -a.T @ p - p @ a for p in basis]
        decay = lmi(-identity, terms)
        units = scipy.linalg.matrix_balance(a, permute=False, separate=True)[1][0]
        x = exact.combination(decay["F"], np.diag(units**-2.0))
        if all(survives_rounding(x, own) for own in (decay["F"], basis)):
            return trial.solve([0] * len(basis), [decay, lmi(-identity, basis)])


def survives_rounding(x, terms):
    """Whether Σ x_i·terms_i is positive definite by a margin, once it has a unit diagonal."""
    value, sizes = np.tensordot(x, terms, 1), np.tensordot(abs(x), np.abs(terms), 1)
    if value.diagonal().min() <= 0:
        return False
    scale = np.outer(value.diagonal(), value.diagonal()) ** -0.5
    return CANCELLATION * np.linalg.eigvalsh(scale * value)[0] > np.linalg.norm(scale * sizes, 2)


def unequal_ports(trial):
    """S·Z·S is passive exactly when Z is. S holds powers of two, so nothing is rounded."""
    model = models.Model(trial, "stable", True)
    model.b, model.c, model.d = trial.normal(len(model.a), 2), trial.normal(2, len(model.a)), 0
    size = model.peak(models.gain)
    margin = trial.random.choice([-1, 1]) * size * 10 ** trial.random.uniform(-3, 0)
    model.d = (model.peak(models.deficit) + margin) * np.eye(2)
    # Half of the time the large port is far from active, so the small one decides.
    model.d[0, 0] += trial.chance(0.5) * 10 * size
    worst = model.peak(models.deficit)
    ports = 2.0 ** np.array([trial.integer(4, 22), trial.integer(-8, 0)])
    model.b, model.c = model.b * ports, ports[:, None] * model.c
    model.d = model.d * np.outer(ports, ports)

    def deficit(values):
        """The smaller eigenvalue is the determinant over the larger one, which keeps its digits."""
        (p, q), (_, r) = np.moveaxis(values + values.conj().swapaxes(1, 2), 0, -1) / 2
        p, r, q = p.real, r.real, abs(q)
        larger = (p + r) / 2 + np.copysign(np.hypot((p - r) / 2, q), p + r)
        return -np.minimum(larger, (p * r - q * q) / larger)

    result, expected = trial.run("passivity", model.write(trial)), -model.peak(deficit)
    if abs(worst) > 1e-4 * size:
        assert result["passive"] == (worst < 0), f"passive is {result['passive']}"
    assert_near(result["margin"], expected, abs(expected) + size * ports[1] ** 2, "the margin")


def zero_diagonal(trial):
    """[0, (u − a)ᵀ; u − a, t·I − S] ⪰ 0 forces u = a, however large t is."""
    k = trial.integer(1, 4)
    a, s, ones = trial.normal(k), trial.hermitian(k, False), np.eye(k + 1)
    terms = [np.outer(ones[0], row) + np.outer(row, ones[0]) for row in ones[1:]]
    constant = -np.tensordot(a, terms, 1) - scipy.linalg.block_diag(0, s)
    frame = np.diag(trial.scales(k + 1, 3))[trial.random.permutation(k + 1)]
    constant, *terms = (frame @ t @ frame.T for t in (constant, *terms, np.diag(1 - ones[0])))
    cost = np.append(trial.normal(k), trial.chance(0.5))
    # The box about a leaves it out some of the time: then no ray proves the infeasibility.
    feasible = trial.chance(0.7)
    centre, rows = a + (0 if feasible else 1.5) * ones[0, :k], ones[:k]
    box = {"type": "linear", "G": np.vstack([rows, -rows]), "h": 1 + np.append(centre, -centre)}
    x = np.append(a, np.linalg.eigvalsh(s)[-1])
    known = {"optimum": cost @ x, "size": abs(cost) @ abs(x)} if feasible else {}
    trial.solve(cost, [lmi(constant, terms), box], status=feasible_if(feasible), **known)


def arc(trial):
    """A cosine polynomial within ±1 on [−h, h] has a top coefficient of at most sin(h/2)^(−2n)."""
    n = trial.integer(1, 8)
    # The coefficients stay under 1e7, so that their rounding is within the tolerance.
    half = 2 * np.arcsin(10 ** (-trial.random.uniform(0.1, 7 - np.log10(2 * n)) / (2 * n)))
    cosines = np.diag([1] + [0.5] * n)
    own = {"type": "polynomial", "domain": "circle", "interval": [-half, half], "C0": cosines[0]}
    sides = [own | {"C": sign * cosines} for sign in (1, -1)]
    trial.solve(-np.eye(n + 1)[n], sides, optimum=-(np.sin(half / 2) ** (-2 * n)))


def small_at_infinity(trial):
    """g·|G|² − d + x ≥ 0 needs x ≥ d, however large g is, because G is strictly proper."""
    plant, (g, d) = Plant(trial), 10 ** trial.random.uniform([4, -3], [16, 3])
    # A weight on single states is semidefinite as stored, which a rounded CᵀC is not.
    weights = np.append(g * (trial.random.random(plant.n) < 0.7), np.full(plant.m, -d))
    trial.solve([1], [plant.kyp(np.diag(weights), [plant.u.T @ plant.u])], optimum=d)


def weighted_variance(trial):
    """The squared H2 norm as a Lyapunov LMI, with a weight of up to 1e15 on one state."""
    plant = Plant(trial)
    basis, q = symmetric_basis(plant.n), np.eye(plant.n)
    q[(trial.integer(0, plant.n - 1),) * 2] = 10 ** trial.random.uniform(4, 15)
    own = lmi(-q, map(plant.decay, basis))
    # Noise enters every state, so the optimum is not lost in the cancellation of its terms.
    cost = np.array([np.trace(plant.b.T @ p @ plant.b) + np.trace(p) for p in basis])
    trial.solve(cost, [own], optimum=cost @ exact.combination(own["F"], q))


def integer_plant(trial):
    """A, the disturbance's B₁, the control's B₂ and the sensor's C₂. Integers keep an LMI exact."""
    while True:
        n = trial.integer(2, 4)
        a = trial.random.integers(-7, 8, (n, n)) * (trial.random.random((n, n)) < 0.7)
        b1, b2, c2 = trial.random.integers(-2, 3, (3, n, 1))
        if all(exact.is_controllable(*pair) for pair in ((a, b1), (a, b2), (a.T, c2))):
            return a, b1, b2, c2.T


def bounded_real(flow, b, c, gamma):
    """The negative of [flow + flowᵀ, B, Cᵀ; Bᵀ, −γI, 0; C, 0, −γI]."""
    n, size = len(flow), len(flow) + b.shape[1] + len(c)
    half = np.zeros((size, size))
    half[:n], half[n:, n:] = np.hstack([flow, b, c.T]), -gamma / 2 * np.eye(size - n)
    return -half - half.T


def affine(function, count):
    """The LMI `function(x) ⪰ 0`."""
    constant = function(np.zeros(count))
    return lmi(constant, [function(unit) - constant for unit in np.eye(count)])


def gain_by_state_feedback(trial):
    """The least gain from the disturbance to (x, u), over X ⪰ 0, Y = K·X and γ."""
    a, b1, b2, _ = integer_plant(trial)
    n, basis = len(a), symmetric_basis(len(a))
    count = len(basis) + n + 1

    def closed_loop(v):
        x, y = np.tensordot(v[: len(basis)], basis, 1), v[None, len(basis) : -1]
        return bounded_real(a @ x + b2 @ y, b1, np.vstack([x, y]), v[-1])

    sign = affine(lambda v: np.tensordot(v[: len(basis)], basis, 1), count)
    least = exact.threshold(lambda gamma: exact.riccati(a, b1, b2, np.eye(n), gamma) is not None)
    trial.solve(np.eye(count)[-1], [affine(closed_loop, count), sign], optimum=least)


def gain_by_output_feedback(trial):
    """The same from one noisy sensor, as Gahinet and Apkarian's LMIs in R, S and γ."""
    a, b1, b2, c2 = integer_plant(trial)
    identity, basis = np.eye(len(a)), symmetric_basis(len(a))
    count = 2 * len(basis) + 1

    def constraint(k):
        def at(v):
            r, s = np.tensordot(v[:-1].reshape(2, -1), basis, 1)
            return (
                bounded_real(a @ r - v[-1] / 2 * b2 @ b2.T, b1, r, v[-1]),
                bounded_real(a.T @ s - v[-1] / 2 * c2.T @ c2, identity, b1.T @ s, v[-1]),
                np.block([[r, identity], [identity, s]]),
            )[k]

        return affine(at, count)

    def is_attainable(gamma):
        x = exact.riccati(a, b1, b2, identity, gamma)
        return exact.are_coupled(x, exact.riccati(a.T, identity, c2.T, b1.T, gamma), gamma)

    least = exact.threshold(is_attainable)
    trial.solve(np.eye(count)[-1], [constraint(k) for k in range(3)], optimum=least)
