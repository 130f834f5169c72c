"""Filters, line spectra, arrays and moments, checked by their own optimality conditions."""

import numpy as np


def atoms(length, frequencies):
    return np.exp(2j * np.pi * np.outer(np.arange(length), frequencies))


def separated(trial, count, lo, hi):
    """Frequencies at least 0.6 of the even spacing apart."""
    return lo + (hi - lo) * (np.arange(count) + trial.random.uniform(0.3, 0.7, count)) / count


def fir(trial):
    """By de la Vallee Poussin, errors that alternate often enough bound the optimum from below."""
    taps, count = 2 * trial.integer(4, 40) + 1, trial.integer(2, 4)
    cuts, gap = separated(trial, count - 1, 0.05, 0.45), trial.random.uniform(0.005, 0.03)
    edges = np.concatenate([[0], np.add.outer(cuts, [-gap, gap]).ravel(), [0.5]])
    desired = trial.scales(1, 6)[0] * ((np.arange(count) + trial.integer(0, 1)) % 2)
    weights = trial.scales(count, 1.5)
    flags = ("--bands", *edges, "--desired", *desired, "--weights", *weights)
    result = trial.run("fir", "--taps", taps, *flags)
    errors = []
    for band, target, weight in zip(edges.reshape(-1, 2), desired, weights, strict=True):
        grid = band.mean() - np.ptp(band) / 2 * np.cos(np.linspace(0, np.pi, 1500))
        cosines = np.cos(2 * np.pi * np.outer(grid, np.arange(taps) - taps // 2))
        errors.extend(weight * (cosines @ result["taps"] - target))
    errors = np.array(errors) / result["ripple"]
    assert 0.999 <= abs(errors).max() <= 1 + 1e-5, f"the ripple is off by {abs(errors).max()}"
    alternations = 1 + np.count_nonzero(np.diff(np.sign(errors[abs(errors) > 0.995])))
    assert alternations >= taps // 2 + 2, f"only {alternations} alternations"


def lines(trial):
    """The residual, scaled until its polynomial is within the weight, bounds the objective."""
    length, real = trial.integer(12, 80), trial.chance(0.5)
    planted = atoms(length, trial.random.random(trial.integer(1, 4)))
    signal = planted @ trial.normal(planted.shape[1], complex_=True)
    signal = signal + 10 ** trial.random.uniform(-3, 0) * trial.normal(length, complex_=True)
    signal = trial.scales(1, 8)[0] * (signal.real if real else signal)
    seen = trial.random.random(length) > 0.2 * trial.chance(0.5)
    seen[[0, -1]] = True
    weight = abs(np.fft.fft(signal * seen)).max() * 10 ** trial.random.uniform(-2, -0.1)
    path = trial.save("signal.npy", np.where(seen, signal, np.nan))
    engine = trial.random.choice(["auto", "barrier", "primal-dual"])
    result = trial.run("lines", path, "--tau", weight, "--engine", engine)
    keys = ("frequency", "amplitude", "phase")
    frequency, amplitude, phase = (np.array([line[k] for line in result["lines"]]) for k in keys)
    fit = atoms(length, frequency) @ (amplitude * np.exp(1j * phase))
    residual = seen * (signal - (fit.real if real else fit))
    primal = np.linalg.norm(residual) ** 2 / 2 + weight * amplitude.sum()
    dual = residual * min(1, weight / abs(np.fft.fft(residual, 1 << 16)).max())
    bound = np.vdot(dual, signal).real - np.linalg.norm(dual) ** 2 / 2
    assert abs(primal / result["objective"] - 1) <= 1e-6, f"the lines cost {primal}"
    assert primal <= bound * (1 + 1e-3), f"the gap is {primal / bound - 1}"


def doa(trial):
    """Well-separated sources without noise come back exactly."""
    sensors, count = trial.integer(16, 28), trial.integer(1, 3)
    sines = separated(trial, count, -0.9, 0.9)
    sources = trial.scales(1, 8)[0] * trial.normal(count, trial.integer(1, 6), complex_=True)
    result = trial.run(
        "doa", trial.save("array.npy", atoms(sensors, sines / 2) @ sources), "--exact"
    )
    found = np.sort([source["angle"] for source in result["sources"]])
    expected = np.degrees(np.arcsin(sines))
    assert len(found) == count and abs(found - expected).max() < 1e-4, f"the angles are {found}"


def moments(trial):
    """A few atoms are the only measure with their moments, so one off the bands is infeasible."""
    count, lo = trial.integer(1, 3), trial.random.uniform(0, 0.4)
    bands = np.array([[lo, lo + 0.2], [lo + 0.3, lo + 0.55]])[: trial.integer(1, 2)]
    frequencies = separated(trial, count, *bands[-1])
    outside = trial.chance(0.3)
    frequencies[0] = (lo - trial.random.uniform(0.1, 0.3)) if outside else frequencies[0]
    length = trial.integer(count + 1 if outside else 2, 8)
    weights = trial.scales(1, 8)[0] * trial.random.uniform(0.3, 1, count)
    given = atoms(length, -frequencies) @ weights
    path = trial.write("moments.json", {"moments": given})
    result = trial.run("moments", path, *(word for band in bands for word in ("--band", *band)))
    assert result["status"] == ("infeasible" if outside else "optimal"), result["status"]
    if not outside:
        at, mass = (np.array([a[k] for a in result["atoms"]]) for k in ("frequency", "weight"))
        inside = (bands[:, :1] - 1e-9 <= at) & (at <= bands[:, 1:] + 1e-9)
        assert inside.any(0).all() and mass.min() > 0, "an atom is off the bands"
        assert abs(atoms(length, -at) @ mass - given).max() <= 1e-6 * weights.sum(), "misfit"
