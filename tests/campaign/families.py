"""The families of cases. A seed draws the same problem for as long as these shares stand."""

from . import (
    applied,
    cones,
    exchange,
    faces,
    graded,
    models,
    ordinary,
    ports,
    signals,
    stiff,
    strict,
    tools,
)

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
TOOLS = {
    tools.synthesised_loop: 14,
    tools.analog_filter: 10,
    tools.digital_filter: 12,
    tools.filter_lyapunov: 10,
    tools.unequal_ports: 10,
    tools.zero_diagonal: 8,
    tools.arc: 8,
    tools.small_at_infinity: 6,
    tools.weighted_variance: 8,
    tools.gain_by_state_feedback: 8,
    tools.gain_by_output_feedback: 6,
}
EXCHANGE = {
    exchange.kyp: 20,
    exchange.symmetric_markov: 10,
    exchange.polynomial: 20,
    exchange.mixed: 20,
    exchange.many_inputs: 15,
    exchange.scaled_gain: 15,
}
FACES = {
    faces.moved_markov: 25,
    faces.floating_ports: 30,
    faces.moved_lag: 25,
    faces.forced_zero: 20,
}
PORTS = {
    ports.many_channel_norm: 40,
    ports.many_port_passivity: 35,
    ports.many_port_enforcement: 25,
}
ORDINARY = {
    ordinary.multipliers: 25,
    ordinary.bounded_real: 25,
    ordinary.positive_real: 12,
    ordinary.no_feedthrough: 6,
    ordinary.band: 14,
    ordinary.regulator: 10,
    ordinary.state_feedback: 4,
    ordinary.one_entry_away: 4,
}
FAMILIES = {
    "broad": BROAD,
    "stiff": STIFF,
    "graded": GRADED,
    "strict": STRICT,
    "applied": APPLIED,
    "tools": TOOLS,
    "exchange": EXCHANGE,
    "faces": FACES,
    "ports": PORTS,
    "ordinary": ORDINARY,
}


def case_of(family, seed):
    cycle = [case for case, share in FAMILIES[family].items() for _ in range(share)]
    return cycle[seed % len(cycle)]
