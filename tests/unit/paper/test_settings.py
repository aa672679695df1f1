import pytest
from pydantic import ValidationError

from models.paper.settings import PaperSettings, Shape


def described(settings, role):
    (shape,) = settings.shapes(role)
    return shape.kind, shape.activation, shape.depth, shape.width


def test_the_presets_are_the_papers_choices():
    cir, glv = PaperSettings(preset="cir"), PaperSettings(preset="glv")
    assert described(cir, "policy") == ("fully_connected", "relu", 3, 128)
    assert described(cir, "call") == ("fully_connected", "relu", 6, 256)
    assert described(cir, "put") == ("fully_connected", "leaky_relu", 4, 128)
    assert described(glv, "policy") == ("residual", "relu", 15, 128)
    assert described(glv, "call") == ("fully_connected", "leaky_relu", 9, 128)
    assert described(glv, "put") == ("residual", "relu", 13, 128)
    assert [each.windows_per_batch("policy", 10**5) for each in (cir, glv)] == [128, 256]


def test_the_most_specific_setting_wins():
    settings = PaperSettings(preset="glv", value_shapes=[{"width": 8}], put_shapes=[{"width": 9}], batch_size=7)
    assert [settings.shapes(role)[0].width for role in ("policy", "call", "put", "value")] == [128, 8, 9, 8]
    assert settings.windows_per_batch("call", 10**5) == 7


@pytest.mark.parametrize(
    "fields",
    [
        {"horizon": 0},
        {"horizon": 2.1},
        {"horizon": float("nan")},
        {"preset": "heston"},
        {"episodes": True},
        {"batch_size": 0},
        {"policy_shapes": []},
        {"policy_shapes": [{}] * 5},
        {"value_shapes": [{"depth": 17}]},
        {"value_shapes": [{"neurons": 8}]},
        {"learning_rate": 1},
    ],
    ids=str,
)
def test_a_setting_out_of_bounds_is_refused(fields):
    with pytest.raises(ValidationError, match=next(iter(fields))):
        PaperSettings(**fields)


@pytest.mark.parametrize(
    "fields", [{"batch_size": 1024}, {}, {"batch_size": 256, "value_network": "martingale"}], ids=str
)
def test_settings_that_are_each_allowed_cannot_add_up_to_hours(fields):
    with pytest.raises(ValidationError, match="times the training allowed"):
        PaperSettings(call_shapes=[Shape(depth=16, width=256)], episodes=10_000, **fields)
