from dataclasses import replace

import numpy as np

from app.wording import warning
from models.markets import CIR, GLV
from models.series import Series
from models.spliced.training import train


def warnings(model, state, ratio=1.0, carry=0.02, hold_state=False):
    moved = model.moved(state, np.array([ratio]), hold_state)[0]
    return [warning(each) for each in model.warnings(moved, carry, hold_state)]


def test_a_warning_names_no_dependence_that_the_version_lacks(index_model, index_series):
    mostly_constant = train(Series.regular(CIR.simulate(500, 1 / 252, seed=4), 252, 0.02), effort=0.03)
    assert mostly_constant.state == "constant"
    assert mostly_constant.dynamics.uses_level
    far = warnings(mostly_constant, np.zeros(1), ratio=3)[0]
    assert far.code == "unfamiliar_state"
    assert "depends on the price" not in far.message
    assert "depends on the price" in warnings(replace(mostly_constant, state="level"), np.zeros(1), ratio=3)[0].message

    crashed = index_model.moved(index_model.states(index_series)[-1], np.array([0.01]), False)[0]
    assert "the move to the spot" in warnings(index_model, crashed, ratio=0.9)[0].message
    assert "the move to the spot" not in warnings(index_model, crashed, ratio=0.9, hold_state=True)[0].message
    assert "Recent moves" not in warnings(replace(index_model, state="level"), crashed)[0].message


def test_only_unfamiliar_states_and_carries_are_warned_of(index_model, index_series):
    def codes(*arguments, **options):
        return [each.code for each in warnings(*arguments, **options)]

    states = index_model.states(index_series)
    assert not any(codes(index_model, state) for state in states[::20])
    assert codes(index_model, states[-1], carry=0.9) == []
    assert codes(index_model, states[-1], ratio=0.01) == ["unfamiliar_state"]
    assert codes(replace(index_model, value_error=0.05), states[-1]) == ["rough_network"]
    level = train(Series.regular(GLV.simulate(2520, 1 / 252, seed=0)[::-1], 252, 0.02), state="level", effort=0.1)
    # So short a training leaves this steep curve rough, which is not what the rest is about.
    level = replace(level, value_error=0.0)
    assert codes(level, np.zeros(1)) == []
    assert codes(level, np.zeros(1), ratio=3) == ["unfamiliar_state"]
    assert codes(level, np.zeros(1), carry=0.9) == ["unfamiliar_carry"]
