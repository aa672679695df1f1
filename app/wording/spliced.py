"""The default method's refusals and warnings, and its account of the state that it chose."""

from app.errors import Json
from app.wording import Wording

_RETRAIN = "Check the spot, or train on newer closes."
_MEANINGS = {
    "constant": "neither the price nor recent moves explain the size of the moves well enough to be trusted",
    "level": "the price best explains the size of the moves",
    "volatility": "recent moves best explain the size of the next",
}


def why_state(states: Json, chosen: str, *, asked_for: bool, bars_off: bool) -> str:
    """`states` is that entry of a version's diagnostics."""
    reason, evidence = "it was asked for" if asked_for else _MEANINGS[chosen], states["evidence"]
    return (
        f"{chosen} has {states['weights'][chosen]:.0%} of the weight: {reason}. Against constant volatility, the log "
        f"evidence is {evidence['level']:+.1f} for level and {evidence['volatility']:+.1f} for volatility. "
        f"{_why_bars(states, bars_off)}"
    )


def _why_bars(states: Json, off: bool) -> str:
    moves, evidence = states["bars"]["moves"], states["bars"]["evidence"]
    if states["bars"]["used"]:
        return (
            f"The highs and lows of {moves:,} moves are used, with a log evidence of {evidence:+.1f} against closes "
            "alone."
        )
    if off:
        reason = "they were turned off with bars=off"
    elif not moves:
        reason = "the history has none that are usable"
    elif not states["weights"]["volatility"]:
        reason = "this state does not depend on recent moves"
    elif evidence is None:
        reason = f"the history has them for only {moves:,} of its moves, which is too few to learn from"
    elif not states["families"]["memory"]:
        reason = "recent moves are followed by GARCH alone, which reads only closes"
    else:
        reason = f"they did not help to forecast moves, with a log evidence of {evidence:+.1f} against closes alone"
    return f"Highs and lows are not used, because {reason}."


def _spot_beyond_history(gap: float, state: str) -> str:
    effect = "and its volatility depends on the price" if state == "level" else "so prices are extrapolated"
    side = "above" if gap > 0 else "below"
    return f"The spot is {abs(gap):.1%} {side} every price that this version learned from, {effect}. {_RETRAIN}"


def _state_beyond_training(volatility: float, state: str, hold_state: bool) -> str:
    if state != "volatility":
        opening = f"Volatility stands at {volatility:.0%},"
    elif hold_state:
        opening = f"Recent moves put volatility at {volatility:.0%}"
    else:
        opening = f"Recent moves, the move to the spot included, put volatility at {volatility:.0%}"
    return f"{opening} in a state unlike any that this version learned from, so prices are extrapolated. {_RETRAIN}"


WORDING: Wording = {
    "too_few_traded_moves": (
        "cannot_learn",
        "Outside its suspensions the history holds {moves} moves, too few or too alike to learn a volatility from. "
        "Upload a longer history.",
    ),
    "impossible_move": (
        "cannot_learn",
        "The price changes by a factor of 1e{powers_of_ten:.0f} in one step, which no market does. Check the history "
        "for a wrong price or a change of unit.",
    ),
    "training_diverged": (
        "cannot_learn",
        "Training broke down on moves of {lowest:+.0%} to {highest:+.0%} a step. Check the history for wrong prices "
        "and unadjusted splits.",
    ),
    "newer_spliced_format": (
        "error",
        "This model is stored in format {stored}, and this release reads up to {known}. Upgrade kernelquote, or train "
        "a new version.",
    ),
    "spot_beyond_history": ("unfamiliar_state", _spot_beyond_history),
    "state_beyond_training": ("unfamiliar_state", _state_beyond_training),
    "carry_beyond_training": (
        "unfamiliar_carry",
        "A carry of {carry:.1%} a year is far from the {trained:.1%} that this version was trained with, so prices are "
        "extrapolated. Store the rate and dividend yield, and train again.",
    ),
    "rough_surface": (
        "rough_network",
        "This version's network strayed from direct simulation by {error:.1%} of the implied volatility, which the "
        "intervals leave out. Allow for it, or train again with another seed.",
    ),
}
