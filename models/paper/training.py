"""Algorithm 1: `train` learns the policy, then `train_values` learns a value network for each payoff."""

from models.paper.payoffs import European, Payment, WindowPayoff, vanilla
from models.paper.policy_training import train
from models.paper.value_training import train_values

__all__ = ["European", "Payment", "WindowPayoff", "train", "train_values", "vanilla"]
