"""Reference values for a file's doubles, by FLINT: in exact fractions, or in 60 digits.

A companion form or a synthesised loop loses most of a double's digits in NumPy.
"""

import flint
import numpy as np

flint.ctx.dps = 60
S = flint.fmpq_poly([0, 1])


def rational(matrix):
    ratios = ([flint.fmpq(*float(v).as_integer_ratio()) for v in row] for row in matrix)
    return flint.fmpq_mat(list(ratios))


def is_hurwitz(polynomial):
    """Routh's test: every root lies in the open left half-plane."""
    falling = polynomial.coeffs()[::-1]
    upper, lower = falling[::2], falling[1::2]
    while lower:
        if upper[0] * lower[0] <= 0:
            return False
        rest = zip(upper[1:], [*lower[1:], 0], strict=False)
        upper, lower = lower, [u - upper[0] / lower[0] * v for u, v in rest]
    return True


class Transfer:
    """The polynomials of a real model with one input. In discrete time, z = (1 + s)/(1 − s)."""

    def __init__(self, a, b, c, d, discrete=False):
        n, a, b = len(a), rational(a), rational(b)
        poles = a.charpoly()
        # c·adj(sI − A)·b = det(sI − A + b·c) − det(sI − A).
        parts = [poles] + [
            (a - b * rational([row])).charpoly() + (rational([direct])[0, 0] - 1) * poles
            for row, direct in zip(c, d, strict=True)
        ]
        if discrete:
            powers = [(1 + S) ** k * (1 - S) ** (n - k) for k in range(n + 1)]
            parts = [sum(p[k] * power for k, power in enumerate(powers)) for p in parts]
        self.denominator, *self.numerators = parts
        self.stable = self.denominator.degree() == n and is_hurwitz(self.denominator)

    def peak(self):
        """The largest gain at zero, at infinity and where its derivative vanishes."""

        def squared(p):
            """|p(jω)|², as a polynomial in ω²."""
            return flint.fmpq_poly((p * p(-S)).coeffs()[::2])(-S)

        top, bottom = sum(map(squared, self.numerators)), squared(self.denominator)
        slope = top.derivative() * bottom - top * bottom.derivative()
        roots = [root.real for root, _ in slope.complex_roots() if root.imag == 0]
        points = [flint.arb(0), *(root for root in roots if root > 0)]
        values = [flint.arb_poly(top)(t) / flint.arb_poly(bottom)(t) for t in points]
        n = bottom.degree()
        return np.sqrt(max(map(float, [*values, top[n] / bottom[n]])))


def combination(terms, target):
    """The x with Σ x_i·terms_i = target, for symmetric matrices, rounded to doubles."""
    lower = np.tril_indices(len(target))
    matrix = rational(np.transpose([term[lower] for term in terms]))
    return np.array([float(v) for v in matrix.solve(rational(target[lower][:, None])).entries()])


def is_controllable(a, b):
    """For small integers, whose products doubles hold exactly."""
    blocks = [np.linalg.matrix_power(a, k) @ b for k in range(len(a))]
    return rational(np.hstack(blocks)).rank() == len(a)


def is_positive(matrix):
    """Sylvester's test of a Hermitian matrix."""
    rows = matrix.tolist()
    minors = (flint.acb_mat([row[:k] for row in rows[:k]]) for k in range(1, len(rows) + 1))
    return all(minor.det().real > 0 for minor in minors)


def riccati(a, disturbance, control, c, gamma):
    """The stabilising P ≻ 0 of AᵀP + PA + CᵀC + P(B₁B₁ᵀ/γ² − B₂B₂ᵀ)P = 0, or None."""
    n, (a, b1, b2, c) = len(a), (flint.acb_mat(m.tolist()) for m in (a, disturbance, control, c))
    gain = b1 * b1.transpose() / flint.arb(gamma) ** 2 - b2 * b2.transpose()
    blocks = [[a, gain], [-c.transpose() * c, -a.transpose()]]
    hamiltonian = np.block([[np.array(m.tolist()) for m in row] for row in blocks])
    values, vectors = flint.acb_mat(hamiltonian.tolist()).eig(right=True, algorithm="approx")
    stable = np.array(vectors.tolist())[:, [float(value.real) < -1e-20 for value in values]]
    if stable.shape[1] != n:
        return None
    p = flint.acb_mat(stable[n:].tolist()) * flint.acb_mat(stable[:n].tolist()).inv()
    return p if is_positive(p) else None


def are_coupled(x, y, gamma):
    """Whether ρ(XY) < γ², for solutions of `riccati`."""
    return x is not None and y is not None and is_positive(y.inv() * flint.arb(gamma) ** 2 - x)


def threshold(holds):
    """The least γ between 1e-4 and 1e8 at which a monotone test holds, to 1e-8."""
    lo, hi = 1e-4, 1e8
    while hi > lo * (1 + 1e-8):
        middle = np.sqrt(lo * hi)
        lo, hi = (lo, middle) if holds(middle) else (middle, hi)
    return hi
