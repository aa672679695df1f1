"""V0's loss and its written-out gradient, against the plain formula and torch's automatic differentiation."""

import numpy as np
import pytest
import torch

from models.spliced.surface.law import SLOPES
from models.spliced.surface.lorenz import RANKS, expected_curve, quadrature
from models.spliced.surface.loss import SHARED_NOISE, WEIGHT_DECAY, Loss, Parameters
from models.spliced.surface.network import LARGEST_LOG_VARIANCE, bounded_slopes
from models.spliced.surface.samples import MEMBERS

INPUTS, HIDDEN, TERMS, PILLARS, SETS = 3, 5, 6, 4, 6
ROWS, OUTPUTS = SETS * MEMBERS + 1, PILLARS * SLOPES


def plain_loss(terms, parameters, sets, some):
    terms = Loss(**{name: torch.tensor(each) for name, each in vars(terms).items()})
    first, second, last, biases, log_fading = parameters
    inputs = terms.inputs.T
    hidden = ((inputs @ first[:-1] + first[-1]).tanh() @ second[:-1] + second[-1]).tanh()
    effects = inputs @ terms.linear[:-1] + (torch.cat([hidden, inputs], 1) @ last[:-1] + last[-1]) @ terms.mixing
    logs = terms.linear[-1] + biases.ravel() + (log_fading.exp() @ terms.fading).exp() * effects
    squares = terms.spans[some] @ logs.clamp(max=LARGEST_LOG_VARIANCE).exp().view(ROWS, PILLARS, SLOPES)
    curves = expected_curve((bounded_slopes(squares) @ terms.heights).expm1(), terms.node_weights)
    residuals = (curves - terms.targets[some].permute(2, 0, 1)) * terms.weights[some].permute(2, 0, 1)
    within = residuals[sets]
    gammas = terms.gamma_weights[some, 0] * ((within[1] + within[2]) / 2 - within[0])
    fit = (within - within.mean(0)).square().sum() + SHARED_NOISE * within.mean(0).square().sum()
    fit += SHARED_NOISE * sets.shape[1] / SETS * (terms.repeats[some] * residuals[-1].square()).sum()
    fit += 0.1**2 * (gammas / 0.1).square().log1p().sum()
    bends = (squares[np.append(sets, -1)].log() @ terms.bends.T).square().sum()
    return fit + bends + WEIGHT_DECAY * (first[:-1].square().sum() + last[:HIDDEN].square().sum())


@pytest.mark.parametrize("log_variance", [-8, 1, LARGEST_LOG_VARIANCE], ids=["usual", "steep", "bounded"])
def test_the_gradient_is_that_of_the_plain_formula(log_variance):
    rng, rule = np.random.default_rng(0), quadrature()
    loss = Loss(
        inputs=rng.normal(size=(INPUTS, ROWS)),
        targets=rng.random((PILLARS, len(RANKS), ROWS)) / 10,
        weights=rng.random((PILLARS, len(RANKS), ROWS)),
        repeats=rng.random((PILLARS, 1)) * 50,
        gamma_weights=rng.random((PILLARS, 1, 1)) * 10,
        spans=np.tri(PILLARS) * [1, 2, 4, 9],
        linear=rng.normal(0, 0.2, (INPUTS + 1, OUTPUTS)),
        mixing=rng.normal(0, 0.2, (TERMS, OUTPUTS)),
        fading=-rng.random((2, OUTPUTS)),
        heights=rule.heights,
        node_weights=rule.weights,
        bends=0.1 * np.diff(np.eye(SLOPES), 2, axis=0),
    )
    shapes = (INPUTS + 1, HIDDEN), (HIDDEN + 1, HIDDEN), (HIDDEN + INPUTS + 1, TERMS), (PILLARS, SLOPES), (1, 2)
    parameters = Parameters(*(rng.normal(0, 0.5, shape) for shape in shapes))
    parameters.biases[:] += log_variance
    sets, some = np.arange(ROWS - 1).reshape(SETS, MEMBERS)[[4, 0, 3]].T, slice(1, None, 2)

    value, _, gradient = loss(parameters, sets, some)

    tensors = [torch.tensor(each, requires_grad=True) for each in parameters]
    expected = plain_loss(loss, tensors, sets, some)
    assert value == pytest.approx(expected.item(), rel=1e-9)
    for ours, theirs in zip(gradient, torch.autograd.grad(expected, tensors), strict=True):
        assert ours == pytest.approx(theirs.numpy(), rel=1e-6, abs=1e-9)
