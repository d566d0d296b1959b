import re

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc
from tests.support import (
    ALARM,
    ROWS,
    Q,
    assert_equal,
    assert_follows,
    log_law,
    log_normal,
    matrix,
    refused,
    walk,
)

BOUNDED = np.array([0.5, 0.3, 0.2, 0.0])
WIDER = mc.FiniteProposal(
    [[0.1, 0.2, 0.1, 0.6], [0.5, 0.1, 0.3, 0.1], [0.2, 0.6, 0.1, 0.1], [0.25] * 4]
)


def log_bounded(x):
    return np.where(x < 3, np.log(BOUNDED[np.minimum(x, 2)]), -np.inf)


class Correct:
    draw, log_density = staticmethod(WIDER.draw), staticmethod(WIDER.log_density)


class TermLeftOut(Correct):
    symmetric = True


class TermInverted(Correct):
    def log_density(self, y, x):
        return WIDER.log_density(x, y)


class Redrawn(Correct):
    def draw(self, x, rng):
        y = WIDER.draw(x, rng)
        while (y == 3).any():
            y[y == 3] = WIDER.draw(x[y == 3], rng)
        return y


class Still(mc.Kernel):
    def step(self, state, rng):
        return state, mc.Info(np.ones(len(state.x)))


@pytest.mark.parametrize("proposal", [Correct, TermLeftOut, TermInverted, Redrawn])
def test_both_tools_catch_planted_faults(proposal, rng):
    kernel = mc.MetropolisHastings(log_bounded, proposal())
    p = matrix(kernel)
    assert_equal(p.sum(axis=1), 1)
    assert np.allclose(mc.finite.stationary(p), BOUNDED[:3], atol=1e-3) == (proposal is Correct)
    result = mc.verify.invariance(kernel, rng.choice(4, 20_000, p=BOUNDED), rng, false_alarm=ALARM)
    assert result.passed == (proposal is Correct)


def test_the_matrix_follows_the_order_of_the_states():
    assert_equal(matrix(mc.FiniteChain(ROWS), [2, 0, 1]), ROWS[np.ix_([2, 0, 1], [2, 0, 1])])


def test_the_matrix_agrees_with_simulation(rng):
    kernel = mc.MultipleTry(log_law, Q, 2)
    assert_follows(mc.sample(kernel, [1] * 20_000, 1, rng=rng).draws[:, 0], matrix(kernel)[1])


def test_any_object_with_init_and_step_is_a_kernel():
    class Lazy:
        init = mc.State

        def step(self, state, rng):
            moves = mc.accept(np.full(len(state.x), np.log(0.25)), rng)
            return mc.State(state.x ^ moves), mc.Info(moves)

    assert_equal(matrix(Lazy(), [0, 1]), [[0.75, 0.25], [0.25, 0.75]])


def test_what_cannot_be_enumerated_is_refused():
    private = np.random.default_rng(1)
    hidden = mc.Gibbs([lambda x, rng: private.integers(10**9, size=x.shape)])
    for kernel, states, message in [
        (walk(), [0.0], "continuous.*standard_normal"),
        (mc.MetropolisHastings(log_normal, mc.Independent(stats.t(3))), [0.0], "continuous"),
        (mc.MultipleTry(log_law, Q, 30), range(3), "200,000 paths"),
        (mc.FiniteChain(ROWS), [0, 1], "not in states"),
        (mc.FiniteChain(ROWS), [0, 1, 1, 2], "twice"),
        (hidden, [0], "randomness of its own"),
        (mc.ParallelTempering(mc.MetropolisHastings(log_law, Q), [1, 2]), range(3), "joint state"),
    ]:
        with refused(message):
            matrix(kernel, states)
    with refused("more than 50 paths"):
        mc.verify.transition_matrix(mc.MultipleTry(log_law, Q, 2), range(3), max_paths=50)


def test_a_kernel_that_never_moves_fails(rng):
    result = mc.verify.invariance(Still(), rng.normal(size=1000), rng)
    assert not result.passed and "no chain moved" in str(result)


@pytest.mark.parametrize(("scale", "weak"), [(2.0, False), (1000.0, True)])
def test_a_pass_with_few_moves_is_called_weak(scale, weak, rng):
    kernel = mc.MetropolisHastings(log_normal, mc.RandomWalk(scale))
    result = mc.verify.invariance(kernel, rng.normal(size=5000), rng, false_alarm=ALARM)
    assert result.passed and ("weak evidence" in str(result)) == weak


def test_a_fault_that_keeps_the_marginals_is_caught(rng):
    fresh_second = mc.Gibbs([lambda x, rng: np.column_stack([x[:, 0], rng.normal(size=len(x))])])
    exact = rng.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], 10_000)
    assert not mc.verify.invariance(fresh_second, exact, rng)


def test_false_alarms_are_no_more_common_than_stated(rng):
    runs, rate = 300, 0.2
    alarms = sum(
        not mc.verify.invariance(walk(), rng.normal(size=300), rng, steps=2, false_alarm=rate)
        for _ in range(runs)
    )
    assert 0 < alarms <= stats.binom.isf(ALARM, runs, rate)


def test_too_few_draws_are_refused():
    with refused("at least 100"):
        mc.verify.invariance(walk(), np.zeros(20))


def test_a_drift_is_described_in_the_units_of_the_state(rng):
    inwards = mc.MetropolisHastings(lambda x: -((x / 1e-4) ** 2), mc.RandomWalk(1e-3))
    result = mc.verify.invariance(inwards, rng.uniform(-1e-3, 1e-3, 1000), rng)
    bound = float(re.search(r"is at most (\S+),", str(result))[1])
    assert not result.passed and abs(bound) < 1e-3
