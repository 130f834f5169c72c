"""Peak gains, passivity and reduction, checked on a sweep that knows the poles."""

import json

import numpy as np
import scipy.linalg

from .harness import assert_near


def point(omega, discrete):
    return np.exp(1j * omega) if discrete else 1j * omega


def random_band(trial):
    lo = trial.random.uniform(-2, 2)
    return [lo, lo + 10 ** trial.random.uniform(-2, 0)] if trial.chance(0.5) else None


def dynamics(trial, n, complex_, discrete, kind):
    """A with dampings from 1e-4 up. `kind` is stable, any, or axis for some undamped poles."""
    blocks = []
    while (left := n - sum(map(len, blocks))) > 0:
        decay, omega = 10 ** trial.random.uniform(-4, 0.5), trial.random.uniform(0.05, 3)
        decay *= -1 if kind == "any" and trial.chance(0.4) else 1
        decay *= 0 if kind == "axis" and len(blocks) < 2 else 1
        if complex_:
            blocks.append(np.array([[-decay + 1j * omega * trial.random.choice([-1, 1])]]))
        elif left > 1 and trial.chance(0.7):
            blocks.append(np.array([[-decay, omega], [-omega, -decay]]))
        else:
            blocks.append(np.array([[-decay]]))
    a = scipy.linalg.block_diag(*(map(scipy.linalg.expm, blocks) if discrete else blocks))
    frame = np.linalg.qr(trial.normal(n, n, complex_=complex_))[0]
    return frame @ a @ frame.conj().T


def response(a, b, c, d, points):
    pencils = np.multiply.outer(points, np.eye(len(a))) - a
    return c @ np.linalg.solve(pencils, np.broadcast_to(b, (len(points), *b.shape))) + d


def gain(values):
    return np.linalg.norm(values, 2, axis=(1, 2))


def deficit(values):
    return -np.linalg.eigvalsh(values + values.conj().swapaxes(1, 2))[:, 0] / 2


class Model:
    def __init__(self, trial, kind, square, draw=None):
        n, m = trial.integer(1, 14), trial.integer(1, 3)
        p, complex_ = m if square else trial.integer(1, 3), trial.chance(0.2)
        self.discrete = trial.chance(0.4)
        shape = trial, n, complex_, self.discrete
        self.a = draw(*shape) if draw else dynamics(*shape, kind)
        self.b, self.c = (trial.normal(*shape, complex_=complex_) for shape in ((n, m), (p, n)))
        self.d = trial.normal(p, m) * trial.chance(0.7)
        self.units, self.rate = trial.scales(n, 4), trial.scales(1, 8)[0]

    def write(self, trial):
        """The model in other units of state and time. Its frequencies are `rate` times these."""
        speed = 1.0 if self.discrete else self.rate
        a, b = (speed * part / self.units[:, None] for part in (self.a * self.units, self.b))
        content = {"A": a, "B": b, "C": self.c * self.units, "D": self.d}
        return trial.write("model.json", content | {"dt": self.discrete / self.rate})

    def at(self, measure, omegas):
        points = point(np.clip(omegas, -1e12, 1e12), self.discrete)
        return measure(response(self.a, self.b, self.c, self.d, points))

    def peak(self, measure, band=None):
        """The measure's largest value on a sweep, zoomed in on the six best points and peaks."""
        poles = np.linalg.eigvals(self.a).astype(complex)
        poles = np.log(poles) if self.discrete else poles
        near = poles.imag[:, None] + np.outer(poles.real, np.linspace(-3, 3, 13))
        far = np.geomspace(1e-6, 1e12, 100)
        ends = band or ((-np.pi, np.pi) if self.discrete else (-1e12, 1e12))
        grid = np.concatenate([near.ravel(), far, -far, np.linspace(-4, 4, 301), ends])
        grid = np.unique(np.clip(grid, *ends))
        best, sweep = -np.inf, self.at(measure, grid)
        order = np.argsort(sweep)
        is_peak = (sweep >= np.roll(sweep, 1)) & (sweep >= np.roll(sweep, -1))
        for k in {*order[-6:], *order[is_peak[order]][-6:]}:
            zoom = grid
            for _ in range(5):
                zoom = np.linspace(zoom[max(k - 1, 0)], zoom[min(k + 1, len(zoom) - 1)], 15)
                values = self.at(measure, zoom)
                k, best = values.argmax(), max(best, values.max())
        return best

    def assert_peak(self, measure, value, frequency, band=None):
        """The value is attained at its frequency, and the sweep finds none larger."""
        omega = np.array([float(frequency) / self.rate])
        size = max(self.at(gain, omega)[0], 1e-2 * self.at(gain, np.array([0.77]))[0])
        assert_near(value, self.at(measure, omega)[0], size, "the value at the peak")
        assert not band or band[0] - 1e-9 <= omega[0] <= band[1] + 1e-9, "the peak is off the band"
        assert_near(value, max(value, self.peak(measure, band)), size, "the peak")


def norm(trial, draw=None):
    model = Model(trial, trial.random.choice(["stable", "any"]), False, draw)
    band = random_band(trial)
    flags = ["--band", *(model.rate * end for end in band)] if band else []
    result = trial.run("norm", model.write(trial), *flags)
    model.assert_peak(gain, result["linf"], result["peak_frequency"], band)
    poles = np.linalg.eigvals(model.a)
    stable = (abs(poles) - 1 if model.discrete else poles.real).max() < 0
    assert result["stable"] == stable, "the stability is wrong"


def nearly_passive(trial):
    """A stable model that is passive, or misses by up to a fifth."""
    model, scattering = Model(trial, "stable", True), trial.chance(0.5)
    excess = trial.random.uniform(0.9, 1.2)
    if scattering:
        factor = excess / model.peak(gain)
        model.c, model.d = factor * model.c, factor * model.d
    else:
        model.d = model.d + np.eye(len(model.d)) * model.peak(deficit) / excess
    return model, *((gain, 1, ["--scattering"]) if scattering else (deficit, 0, []))


def passivity(trial):
    model, measure, bound, flags = nearly_passive(trial)
    result = trial.run("passivity", model.write(trial), *flags)
    model.assert_peak(measure, bound - result["margin"], result["worst_frequency"])
    assert result["passive"] == (result["margin"] >= 0) or abs(result["margin"]) < 1e-6


def read_model(trial):
    content = json.loads((trial.folder / "out.json").read_text())
    parts = (content[key] for key in "ABCD")
    return [np.array(p["re"]) + 1j * np.array(p["im"]) if "re" in p else np.array(p) for p in parts]


def enforcement(trial):
    """The result is passive, and no further than the model scaled down until it is passive."""
    model, measure, bound, flags = nearly_passive(trial)
    peak = model.peak(measure)
    result = trial.run("passivity", model.write(trial), *flags, "--enforce", "-o", "out.json")
    if flags and not model.d.any():
        assert result["change"] <= max(0, 1 - 1 / peak) + 1e-5, "a scaled model is nearer"
    _, _, c, model.d = read_model(trial)
    model.c = c / model.units
    worst = model.peak(measure)
    assert_near(bound, max(bound, worst), model.peak(gain), "the bound of the new model")


def reduction(trial):
    """The true poles fit exactly, so any tolerance is met; poles that are far off cannot."""
    n, p, m = 2 * trial.integer(1, 3), trial.integer(1, 2), trial.integer(1, 2)
    a, size = dynamics(trial, n, False, False, "stable") - 0.05 * np.eye(n), trial.scales(1, 6)[0]
    omegas, rate = np.geomspace(0.05, 8, 30), trial.scales(1, 8)[0]
    data = size * response(a, trial.normal(n, m), trial.normal(p, n), 0, 1j * omegas)
    wrong = trial.chance(0.2)
    poles = rate * (np.array([-50.0]) if wrong else np.linalg.eigvals(a))
    tolerance = gain(data).max() * (1e-4 if wrong else 10 ** trial.random.uniform(-3, -0.5))
    np.savez(trial.folder / "data.npz", frequencies=rate * omegas, response=data, poles=poles)
    result = trial.run("reduce", "data.npz", "--tolerance", tolerance, "-o", "out.json")
    assert result["status"] == ("infeasible" if wrong else "optimal"), result["status"]
    if not wrong and result["order"] > 0:
        found = read_model(trial)
        error = gain(response(*found, 1j * rate * omegas) - data).max()
        assert len(found[0]) == result["order"] and error <= tolerance * (1 + 1e-9), "misfit"
        assert_near(result["error"], error, gain(data).max(), "the error")
