"""What a user may choose when training the paper's method, and the paper's own choices as presets."""

import sys
from typing import Annotated, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

Role = Literal["policy", "call", "put", "value"]
"""What a network is for. `value` prices any payoff that is not a plain call or put."""


class Shape(BaseModel):
    """The architecture of a feedforward network."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["fully_connected", "residual"] = Field(
        default="fully_connected", description="`residual` adds a skip around each pair of layers after the first."
    )
    activation: Literal["relu", "leaky_relu"] = Field(default="relu", description="LeakyReLU has a slope of 0.01.")
    depth: int = Field(default=2, ge=1, le=16, strict=True, description="The number of hidden layers.")
    width: int = Field(default=32, ge=4, le=256, strict=True, description="The neurons in each hidden layer.")

    @property
    def size(self) -> int:
        """Roughly the number of weights."""
        return self.width * (2 + (self.depth - 1) * self.width)


Candidates = Annotated[tuple[Shape, ...], Field(min_length=1, max_length=4)]

# Measured: these small defaults are as accurate as the paper's own shapes, which follow (docs/paper.md).
_POLICY_SHAPE = Shape(depth=1, width=32)
_VALUE_SHAPES = {"v0": Shape(depth=1, width=64), "martingale": Shape(depth=3, width=32)}
_PRESET_SHAPES: dict[str | None, dict[Role, Shape]] = {
    None: {},
    "cir": {
        "policy": Shape(depth=3, width=128),
        "call": Shape(depth=6, width=256),
        "put": Shape(activation="leaky_relu", depth=4, width=128),
    },
    "glv": {
        "policy": Shape(kind="residual", depth=15, width=128),
        "call": Shape(activation="leaky_relu", depth=9, width=128),
        "put": Shape(kind="residual", depth=13, width=128),
    },
}
_BATCH_SIZES = {"cir": 128, "glv": 256}
# Judgements, which trade time against the noise left in a fit.
_EPISODES, _FEWEST_EPISODES = 1000, 10
MARTINGALE_EPISODES = 2  # how many times as long V(t, S) is trained
_POLICY_BATCH = 256
_VALUE_BATCH, _WINDOWS_PER_MULTIPLE, _MOST_MULTIPLES = 128, 8000, 8  # a longer history gets a larger batch
_OVERHEAD_WEIGHTS, _OVERHEAD_BATCH = 2000, 256  # a smaller network or batch trains no faster
_MOST_WORK = 4e12  # five to ten minutes of one core


class PaperSettings(BaseModel):
    """Settings of `method=paper`. Of several shapes for one network, the lowest training loss is kept."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    preset: Literal["cir", "glv"] | None = Field(
        default=None, description="The paper's shapes and batch size for that market. Other fields override it."
    )
    value_network: Literal["v0", "martingale"] = Field(
        default="v0",
        description="`v0` trains V0(S) for each payoff and maturity. `martingale` trains one V(t, S) for each "
        "European payoff, which answers every maturity up to `horizon`.",
    )
    horizon: float = Field(
        default=0.1,
        gt=0,
        le=2,
        strict=True,
        description="In years: the length of the policy's windows, and the longest maturity of V(t, S).",
    )
    policy_shapes: Candidates | None = Field(default=None, description="Candidates for the policy f(S).")
    value_shapes: Candidates | None = Field(default=None, description="Candidates for every value network.")
    call_shapes: Candidates | None = Field(default=None, description="Candidates for calls, over `value_shapes`.")
    put_shapes: Candidates | None = Field(default=None, description="Candidates for puts, over `value_shapes`.")
    batch_size: int | None = Field(
        default=None, ge=1, le=1024, strict=True, description="The windows in each mini-batch."
    )
    episodes: int | None = Field(
        default=None, ge=10, le=10_000, strict=True, description="The mini-batches that each network is trained on."
    )

    def shapes(self, role: Role) -> tuple[Shape, ...]:
        """The candidates for a network: the user's, else the preset's, else the default."""
        if role == "policy":
            chosen, default = self.policy_shapes, _POLICY_SHAPE
        else:
            chosen = {"call": self.call_shapes, "put": self.put_shapes}.get(role) or self.value_shapes
            default = _VALUE_SHAPES[self.value_network]
        return chosen or (_PRESET_SHAPES[self.preset].get(role, default),)

    def windows_per_batch(self, role: Role, windows: int) -> int:
        """A window gives the policy many moves but a value network one number, so that takes more by default."""
        multiple = min(max(windows // _WINDOWS_PER_MULTIPLE, 1), _MOST_MULTIPLES)
        default = _POLICY_BATCH if role == "policy" else _VALUE_BATCH * multiple
        return self.batch_size or (_BATCH_SIZES[self.preset] if self.preset else default)

    def episodes_at(self, effort: float) -> int:
        return max(round((self.episodes or _EPISODES) * effort), _FEWEST_EPISODES)

    def work(self, role: Role, windows: int = sys.maxsize) -> int:
        """Weights x windows x episodes over a network's candidates: training time is about proportional to it."""
        weights = sum(max(shape.size, _OVERHEAD_WEIGHTS) for shape in self.shapes(role))
        episodes = self.episodes_at(MARTINGALE_EPISODES if role != "policy" and self.value_network != "v0" else 1)
        return weights * max(self.windows_per_batch(role, windows), _OVERHEAD_BATCH) * episodes

    @model_validator(mode="after")
    def _bound_the_work(self) -> Self:
        for role in get_args(Role):
            if self.work(role) > _MOST_WORK:
                raise ValueError(
                    f"Each {role} network would take {self.work(role) / _MOST_WORK:.1f} times the training allowed. "
                    "Use fewer or smaller shapes, a smaller batch_size or fewer episodes."
                )
        return self
