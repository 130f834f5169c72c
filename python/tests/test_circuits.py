"""Fits of networks whose response is known, and their circuits in ngspice."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.linalg
import skrf

import kyplet

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
METHODS = ["nuclear-norm", "truncation"]


def response(model: kyplet.Model, omegas: Any) -> Any:
    a, b, c, d = (np.asarray(part) for part in (model.A, model.B, model.C, model.D))
    e = np.eye(len(a)) if model.E is None else model.E
    return np.array([c @ np.linalg.solve(1j * omega * e - a, b) + d for omega in omegas])


def gains(values: Any) -> Any:
    return np.linalg.norm(values, 2, axis=(1, 2))


def lines(count: int, omegas: Any, waves: float, loss: float = 1) -> Any:
    """S parameters of coupled lines that are so many wavelengths long at ω = 1."""
    apart, one = abs(np.arange(count)[:, None] - np.arange(count)), np.eye(count)
    inductance = 0.25**apart + np.diag(np.linspace(0.1, 0.3, count))
    values = []
    for s in 1j * omegas:
        series = s * inductance + loss * (1e-3 + 0.01 * np.sqrt(s)) * one
        exponent = np.block([[0 * one, series], [s * (one - 0.1 * (apart == 1)), 0 * one]])
        left, right = np.hsplit(scipy.linalg.expm(2 * np.pi * waves * exponent), 2)
        reflected = np.hstack([np.vstack([one, -one]), -left - right])
        values.append(-np.linalg.solve(reflected, np.hstack([np.vstack([one, one]), right - left])))
    return np.array(values)


def fitted(omegas: Any, values: Any, tolerance: float, **options: Any) -> kyplet.ModelResult:
    found = kyplet.reduce((omegas, values), tolerance, threads=1, **options)
    assert found.status == "optimal"
    assert len(found.model.A) == found.order == sum(found.ranks) + 2 * found.rank_at_infinity
    errors = gains(response(found.model, omegas) - values)
    assert errors.max() <= tolerance
    assert found.error == pytest.approx(errors.max(), abs=1e-4 * tolerance)
    return found


def assert_passive_and_reciprocal(model: kyplet.Model) -> None:
    """The Hamiltonian matrix has no imaginary eigenvalue, so the gain never crosses one."""
    a, b, c, d = model.A, model.B, model.C / (1 + 1e-9), model.D / (1 + 1e-9)
    assert np.linalg.eigvals(a).real.max() < 0
    assert np.linalg.norm(d, 2) < 1
    inverse = np.linalg.inv(np.eye(len(d)) - d.T @ d)
    flow = a + b @ inverse @ d.T @ c
    loss = c.T @ (np.eye(len(d)) + d @ inverse @ d.T) @ c
    values = np.linalg.eigvals(np.block([[flow, b @ inverse @ b.T], [-loss, -flow.T]]))
    assert (abs(values.real) > 1e-9 * abs(values)).all()
    values = response(model, np.geomspace(0.01, 100, 30))
    assert abs(values - values.swapaxes(1, 2)).max() < 1e-9


@pytest.mark.parametrize(
    ("count", "omegas", "waves", "loss", "most"),
    [
        (1, np.linspace(0, 1, 400), 20, 0.2, 125),
        (1, np.geomspace(1e-5, 1, 200), 2, 1, 30),
        (2, np.linspace(0.01, 1, 150), 2, 0, 50),
        (4, np.linspace(0.01, 1, 100), 1, 1, 80),
    ],
)
def test_lines_get_small_passive_reciprocal_models(
    count: int, omegas: Any, waves: float, loss: float, most: int
) -> None:
    found = fitted(omegas, lines(count, omegas, waves, loss), 5e-3, passive=True, scattering=True)
    assert (found.method, found.nuclear_norm, found.reciprocal) == ("truncation", None, True)
    assert found.order <= most
    assert_passive_and_reciprocal(found.model)


def test_identical_lines_share_their_poles() -> None:
    omegas = np.linspace(0.01, 1, 100)
    one = lines(1, omegas, 2)
    options: dict[str, Any] = {"passive": True, "scattering": True, "method": "truncation"}
    single, triple = (fitted(omegas, np.kron(np.eye(k), one), 2e-3, **options) for k in (1, 3))
    assert triple.order <= 3 * single.order + 3
    assert_passive_and_reciprocal(triple.model)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("passive", [False, True])
def test_the_value_at_zero_is_kept(method: str, passive: bool) -> None:
    omegas = np.linspace(0, 1, 40)
    # Without a leak the line is lossless at zero, which the nuclear norm's margin rules out.
    values = lines(1, omegas, 0.3, 5) * (0.98 if method == "nuclear-norm" else 1)
    options = {"passive": passive, "scattering": True, "method": method}
    found = fitted(omegas, values, 0.02, keep_dc=True, **options)
    assert found.method == method
    assert abs(response(found.model, [0])[0] - values[0]).max() < 1e-12
    assert (
        abs(response(fitted(omegas, values, 0.02, **options).model, [0]) - values[0]).max() > 1e-6
    )
    if passive:
        assert_passive_and_reciprocal(found.model)
    with pytest.raises(ValueError, match="no sample at zero"):
        kyplet.reduce((omegas[1:], values[1:]), 0.02, keep_dc=True)


def test_a_value_at_zero_that_is_not_quite_symmetric_is_kept() -> None:
    omegas = np.linspace(0, 1, 40)
    values = 0.98 * lines(1, omegas, 0.3, 5) + [[0, 1e-4], [0, 0]]
    assert fitted(omegas, values, 0.02).reciprocal
    found = fitted(omegas, values, 0.02, keep_dc=True)
    assert not found.reciprocal
    assert abs(response(found.model, [0])[0] - values[0]).max() < 1e-12


def tank(omegas: Any) -> Any:
    """Two ports with an inductor in one, a capacitor that they share, and a resonance."""
    s = 1j * omegas[:, None, None] / 1e9
    resonance = np.array([[20, -10], [-10, 5]]) * s / (s * s + 0.3 * s + 4)
    return np.diag([2, 3]) + s * np.diag([7, 0]) + np.array([[1, 2], [2, 4]]) / s + resonance


@pytest.mark.parametrize("method", METHODS)
def test_inductors_and_capacitors_become_lossless_terms(method: str) -> None:
    omegas = np.geomspace(1e6, 1e10, 120)
    found = fitted(omegas, tank(omegas), 1e-3, passive=True, method=method)
    assert (found.order, found.rank_at_infinity, found.poles[-1]) == (5, 1, 0)
    beyond = np.array([1e3, 1e13])
    assert np.allclose(response(found.model, beyond), tank(beyond), rtol=1e-3, atol=1e-2)
    assert kyplet.passivity(found.model).passive


def test_a_negative_inductor_is_no_part_of_a_passive_model() -> None:
    omegas = np.linspace(0.1, 1, 40)
    values = (5 - 0.3j * omegas)[:, None, None]
    assert fitted(omegas, values, 1e-3).rank_at_infinity == 1
    found = fitted(omegas, values, 1e-3, passive=True)
    assert kyplet.passivity(found.model).passive


def ladder(seed: int, omegas: Any, loss: float) -> Any:
    """The impedance of a ladder of coils, capacitors and traps, each damped by `loss`."""
    random, s = np.random.default_rng(seed), 1j * omegas + loss
    chain = np.tile(np.eye(2, dtype=complex), (len(s), 1, 1))
    for k in range(random.integers(5, 14)):
        part = random.uniform(1, 4) * s + (random.uniform() < 0.3) * random.uniform(0.1, 1) / s
        chain[:, :, k % 2] += chain[:, :, 1 - k % 2] * part[:, None]
    (a, _), (c, d) = np.moveaxis(chain, 0, 2)
    return np.moveaxis(np.array([[a, a**0], [a**0, d]]) / c, 2, 0)


def noise(seed: int, values: Any) -> Any:
    """Symmetric, with a largest gain of one."""
    draw = np.random.default_rng(seed).normal(size=(*values.shape, 2)) @ [1, 1j]
    return (draw + draw.swapaxes(1, 2)) / gains(draw + draw.swapaxes(1, 2)).max()


@pytest.mark.parametrize(
    ("seed", "loss", "share"), [(12, 1e-8, 0), (13, 1e-8, 0), (28, 1e-8, 0), (23, 1e-6, 0.2)]
)
def test_a_nearly_lossless_immittance_gets_a_passive_model(
    seed: int, loss: float, share: float
) -> None:
    omegas = np.linspace(0.01, 1, 100)
    values = np.linalg.matrix_power(ladder(seed, omegas, loss), (-1) ** seed)
    tolerance = 1e-3 * np.median(gains(values))
    values += share * tolerance * noise(seed, values)
    model = fitted(omegas, values, tolerance, passive=True).model
    poles = scipy.linalg.eigvals(model.A, model.E)
    poles = poles[np.isfinite(poles) & (poles != 0)]
    assert poles.real.max() < 0
    widths = np.sinh(np.linspace(-12, 12, 100))
    near = (poles.imag[:, None] + poles.real[:, None] * widths).ravel()
    values = response(model, np.concatenate([near, np.geomspace(1e-4, 1e4, 500)]))
    lowest = np.linalg.eigvalsh(values + values.conj().swapaxes(1, 2))[:, 0]
    assert (lowest > -1e-12 * gains(values)).all()


@pytest.mark.parametrize("seed", [0, 5, 8, 17, 22, 29])
def test_narrow_resonances_in_noise_get_a_passive_model(seed: int) -> None:
    """The sweep leaves them few samples, which show neither their damping nor a smooth curve."""
    omegas = np.geomspace(1e-3, 1, 50)
    impedance = ladder(seed, omegas, 1e-8)
    values = np.linalg.solve(impedance + np.eye(2), impedance - np.eye(2))
    values += 2e-5 * noise(seed, values)
    assert_passive_and_reciprocal(fitted(omegas, values, 1e-4, passive=True, scattering=True).model)


def test_many_spikes_of_one_height_are_not_taken_for_noise() -> None:
    random, omegas = np.random.default_rng(186), np.linspace(0, 1.2, 101)[1:]
    damping, s = 10 ** random.uniform(-4.5, -3), 1j * omegas[:, None]
    poles = 1j * (0.05 + 0.09 * (np.arange(12) + random.random(12))) - damping
    spikes = (2e-4 / (s - poles) + 2e-4 / (s - poles.conj())).sum(axis=1, keepdims=True)
    assert fitted(omegas, (spikes + 1 / (s + 0.3) + 0.05)[:, None], 1e-3).order <= 25


def test_only_a_proof_is_infeasible() -> None:
    omegas, random = np.linspace(0.01, 1, 300), np.random.default_rng(0)
    values = 0.9 * lines(1, omegas, 1)
    noisy = values + 1e-3 * random.normal(size=(300, 2, 2, 2)) @ [1, 1j]
    found = kyplet.reduce((omegas, noisy), 1e-3, threads=1)
    assert (found.status, found.model) == ("inaccurate", None)
    assert 1e-3 < found.error < 1e-2
    assert fitted(omegas, noisy, 1e-2).order <= 16

    options: dict[str, Any] = {"passive": True, "scattering": True}
    best = kyplet.reduce((omegas, noisy), 1e-3, keep_best=True, threads=1, **options)
    assert best.status == "inaccurate" and 1e-3 < best.error < 1e-2
    assert gains(response(best.model, omegas) - noisy).max() == pytest.approx(best.error)
    assert gains(response(best.model, np.geomspace(1e-3, 1e3, 2000))).max() <= 1
    excess = gains(1.2 * values).max() - 1
    found = kyplet.reduce((omegas, 1.2 * values), 0.99 * excess, **options)
    assert (found.status, found.smallest_tolerance) == ("infeasible", pytest.approx(excess))
    assert_passive_and_reciprocal(fitted(omegas, 1.2 * values, 1.2 * excess, **options).model)


@pytest.mark.parametrize("seed", range(4))
def test_a_lone_sample_above_the_noise_is_fitted(seed: int) -> None:
    """Skin effect makes the sample at zero stand apart from the others."""
    omegas = np.linspace(0, 1, 100)
    noise = np.random.default_rng(seed).normal(size=(100, 2, 2, 2)) @ [1, 1j]
    values = lines(1, omegas, 1.8) + 4.5e-3 * noise / gains(noise).max()
    assert fitted(omegas, values, 7.6e-3, scattering=True).order <= 22


@pytest.mark.parametrize("seed", range(6))
def test_truncation_finds_the_order_of_a_random_system(seed: int) -> None:
    random = np.random.default_rng(seed)
    n, p, m = 2 * random.integers(2, 8), *random.integers(1, 6, 2)
    poles = np.linspace(0.1, 1, n // 2) * (1j - random.uniform(0.02, 0.1, n // 2))
    a = scipy.linalg.block_diag(*([[q.real, q.imag], [-q.imag, q.real]] for q in poles))
    model = kyplet.Model(a, random.normal(size=(n, m)), random.normal(size=(p, n)), np.ones((p, m)))
    omegas = random.permutation(np.linspace(-1.2, 1.3, 150))
    values = response(model, omegas)
    assert fitted(omegas, values, 1e-6, method="truncation").order == n
    given = np.concatenate([poles, poles.conj(), [-3]])
    found = fitted(omegas, values, 1e-4, poles=given, method="truncation")
    assert (found.order, set(found.poles)) == (n, set(given))


def simulate(folder: Path, deck: str, analysis: str, probes: list[str]) -> Any:
    """The columns that ngspice writes: the abscissa, and then each probe."""
    script = f"set numdgt=15\nset wr_singlescale\n{analysis}\nwrdata out.txt {' '.join(probes)}"
    (folder / "deck.cir").write_text(f"test\n{deck}\n.control\n{script}\nquit\n.endc\n.end\n")
    done = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True)
    assert not re.search("error|singular", done.stdout + done.stderr, re.IGNORECASE), done.stderr
    return np.loadtxt(folder / "out.txt")


def assert_sweep_matches(path: Path, model: kyplet.Model, ports: list[Any], top: float) -> None:
    """Drives each port in turn through a resistor, with the reference node off ground."""
    m, name = len(ports), re.findall(r"(?m)^\.subckt (\S+)", path.read_text())[0]
    deck = [f'.include "{path.name}"', "Vref low 0 dc 1 ac 3"]
    for j in range(m):
        deck.append(f"X{j} {' '.join(f'n{j}_{i}' for i in range(m))} low {name}")
        for i in range(m):
            deck += [f"V{j}_{i} s{j}_{i} low dc 0 ac {int(i == j)}"]
            deck += [f"R{j}_{i} s{j}_{i} n{j}_{i} 37"]
    probes = [f"v(n{j}_{i},low)" for i in range(m) for j in range(m)]
    table = simulate(path.parent, "\n".join(deck), f"ac dec 10 {top / 1e3} {top}", probes)
    v = (table[:, 1::2] + 1j * table[:, 2::2]).reshape(-1, m, m)
    i = (np.eye(m) - v) / 37
    inputs, outputs = np.empty_like(v), np.empty_like(v)
    for k, port in enumerate(ports):
        if isinstance(port, str):
            pair = i[:, k], v[:, k]
            inputs[:, k], outputs[:, k] = pair if port == "impedance" else pair[::-1]
        else:
            inputs[:, k], outputs[:, k] = ((v + r * i)[:, k] / port**0.5 for r in (port, -port))
    expected = response(model, 2 * np.pi * table[:, 0])
    assert (gains(outputs @ np.linalg.inv(inputs) - expected) <= 1e-6 * gains(expected)).all()


def command(folder: Path, *words: object) -> Any:
    arguments = [sys.executable, "-m", "kyplet", *map(str, words), "--json", "--threads", "1"]
    own = os.environ | {"PYTHONPATH": str(Path(kyplet.__file__).parents[1])}
    done = subprocess.run(arguments, cwd=folder, env=own, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@needs_ngspice
def test_a_file_becomes_a_circuit_with_a_bounded_transient(root: Path, tmp_path: Path) -> None:
    outputs = ["-o", "board.sp", "-o", "board.npz", "-o", "fit.s4p"]
    data = root / "examples/board.s4p"
    report = command(tmp_path, "reduce", data, "--tolerance", 0.01, *outputs)
    assert report["passive"]
    model, given = kyplet.Model.read(tmp_path / "board.npz"), skrf.Network(str(data))
    assert_sweep_matches(tmp_path / "board.sp", model, [50.0] * 4, 1e11)
    netlist = (tmp_path / "board.sp").read_text().splitlines()
    assert {line[0] for line in netlist} == set("*.RCG")
    assert len(netlist) <= 3 * 4 * report["order"] + 100

    written = skrf.Network(str(tmp_path / "fit.s4p"))
    assert np.allclose(written.f, given.f, rtol=1e-15)
    assert gains(written.s - given.s).max() == pytest.approx(report["error"])

    # Nearly short and open ends keep the pulse ringing for hundreds of round trips.
    deck = '.include "board.sp"\nX1 a b c d 0 board\nV1 in 0 pulse(0 1 0 30p 30p 100p 1)\n'
    deck += "R1 in a 0.1\nR2 b 0 0.1\nR3 c 0 1e6\nC4 d 0 0.1p"
    table = simulate(tmp_path, deck, "tran 10p 200n", ["v(c)", "v(d)"])
    early, late = (abs(part[:, 1:]).max() for part in np.array_split(table, 2))
    assert late < 0.5 * early < 2


@needs_ngspice
@pytest.mark.parametrize("port", ["impedance", "admittance"])
def test_a_circuit_has_the_lossless_terms(tmp_path: Path, port: str) -> None:
    omegas = np.geomspace(1e6, 1e10, 120)
    found = fitted(omegas, tank(omegas), 1e-3, passive=True)
    found.write(tmp_path / "tank.cir", port)
    assert_sweep_matches(tmp_path / "tank.cir", found.model, [port] * 2, 1e10)


def mixed(model: kyplet.Model) -> kyplet.Model:
    mix = np.eye(len(model.A)) + 0.3 * np.roll(np.eye(len(model.A)), 1, axis=0)
    return kyplet.Model(mix @ model.A, mix @ model.B, model.C, model.D, mix)


def singular(model: kyplet.Model) -> kyplet.Model:
    own = mixed(model)
    return kyplet.Model(own.A, own.B, own.C, own.D, own.E * (np.arange(len(own.A)) > 0))


@needs_ngspice
@pytest.mark.parametrize("ports", [[50.0, 12.5], ["impedance", "admittance"], ["admittance"] * 2])
@pytest.mark.parametrize("form", [lambda model: model, mixed, singular])
def test_any_realisation_becomes_a_circuit_and_a_touchstone_file(
    tmp_path: Path, ports: list[Any], form: Callable[[kyplet.Model], kyplet.Model]
) -> None:
    random, n = np.random.default_rng(1), 30
    a, b, c, d = (random.normal(size=shape) for shape in [(n, n), (n, 2), (2, n), (2, 2)])
    model = form(kyplet.Model(1e9 * (a - 7 * np.eye(n)), 1e3 * b, 1e6 * c, -d))
    path = tmp_path / "any.sp"
    with pytest.raises(ValueError, match="not proven passive"):
        model.write(path, ports)
    assert not path.exists()
    model.write(path, ports, passive=False)
    assert_sweep_matches(path, model, ports, 1e11)
    assert form is singular or len(path.read_text().splitlines()) < 8 * n + 40

    omegas = np.array([0, 1e9, 3e9])
    for name in ("any.s2p", "any.ts"):
        model.write(tmp_path / name, ports, frequencies=omegas)
        file = skrf.Network(str(tmp_path / name))
        values = {50.0: file.s, "impedance": file.h, "admittance": file.y}[ports[0]]
        assert np.allclose(values, response(model, omegas), rtol=1e-9)
        assert ports[0] != 50.0 or (file.z0 == ports).all()


@needs_ngspice
@pytest.mark.parametrize("flags", [[], ["--admittance"], ["--scattering", "--reference", 75]])
def test_enforcement_writes_a_circuit(root: Path, tmp_path: Path, flags: list[Any]) -> None:
    outputs = ["-o", "my model;v1.2-b.sp", "-o", "m.json", "-o", "m.s1p"]
    command(tmp_path, "passivity", root / "examples/nonpassive.json", "--enforce", *outputs, *flags)
    path = (tmp_path / outputs[1]).rename(tmp_path / "m.sp")
    assert ".subckt my_model_v1.2-b p1 ref\n" in path.read_text()
    model = kyplet.Model.read(tmp_path / "m.json")
    assert_sweep_matches(path, model, [{0: "impedance", 1: "admittance", 3: 75.0}[len(flags)]], 10)
    file = skrf.Network(str(tmp_path / "m.s1p"))
    values = {0: file.z, 1: file.y, 3: file.s}[len(flags)]
    assert np.allclose(values, response(model, 2 * np.pi * file.f))
