"""The refusals, warnings and notes of the pricers. One about a single contract is given after that contract's name."""

from app.errors import shown
from app.wording import Wording
from app.wording.paper import WORDING as PAPER

_NOT_TO_TRADE = "They have no implied volatility and must not be traded on; method=spliced is free of arbitrage."


def _beyond_paper_horizon(maturity: str, steps: float, horizon: int) -> str:
    return (
        f"The maturity {shown(maturity)} is {steps:.4g} steps away, and this version's V(t, S) reaches {horizon}. "
        "Train a version with a longer paper.horizon."
    )


def _simulation_too_large(paths: int, allowed: int) -> str:
    fewer = f"Send paths={allowed} or fewer, or split" if allowed else "Split"
    return f"Simulating these contracts on {paths} paths is too much work for one request. {fewer} the request."


WORDING: Wording = {
    # Refusals.
    "start_unsupported": ("bad_terms", "`start` is not supported for the kind {kind}. Leave it out."),
    "too_many_steps": (
        "bad_maturity",
        "It spans {steps:.0f} steps, and a simulation or a payoff that depends on the path may span about {most}. "
        "Shorten it, or use a history of daily closes.",
    ),
    "volatility_not_positive": (
        "bad_vol",
        "vol_shift={vol_shift:g} would take a volatility of {vol:.2%} to zero or below. Send a smaller shift.",
    ),
    "volatility_out_of_reach": (
        "bad_vol",
        "This version's moves cannot be scaled to a volatility of {vol:.1%} at every maturity asked for. Send a `vol` "
        "or `vol_shift` nearer its own.",
    ),
    "method_lacks_engine": (
        "engine_unavailable",
        "method={method} cannot price with engine={engine}. Leave `engine` out, or train with method=spliced.",
    ),
    "method_lacks_mark": (
        "bad_vol",
        "method={method} takes no `vol` or `vol_shift`: its networks know the history's own volatility alone. Leave "
        "them out, or train with method=spliced.",
    ),
    "network_lacks_mark": (
        "engine_unavailable",
        "With `vol` or `vol_shift`, a payoff that depends on the path must be simulated. Leave out engine=network.",
    ),
    "network_lacks_market": (
        "engine_unavailable",
        "With a curve, a dividend or an event in its life, a payoff that depends on the path must be simulated. Leave "
        "out engine=network.",
    ),
    "network_lacks_limit": (
        "engine_unavailable",
        "This version did not learn with the market's `price_limit`. Train a new one, or leave out engine=network.",
    ),
    "moves_meet_limit": (
        "engine_unavailable",
        "Only a simulation keeps a large event, or moves that `vol` or `vol_shift` has scaled, within the price limit "
        "of {limit:g}. Leave out engine=network.",
    ),
    "curve_too_steep": (
        "engine_unavailable",
        "This version's volatility depends on the price, and the forwards carry that price further than its network "
        "has learned. Leave out engine=network.",
    ),
    "method_lacks_two_way": (
        "two_way_unavailable",
        "method={method} cannot quote two sides: it has no paths to hedge along. Leave out two_way, or train with "
        "method=spliced.",
    ),
    "mark_beyond_hedging": (
        "engine_unavailable",
        "At over twice or under half of the version's own volatility, the risk of hedging must be simulated. Leave out "
        "engine=network.",
    ),
    "hedging_too_large": (
        "simulation_too_large",
        "Hedging these {count} contracts along paths is too much work for one request. Send about {allowed} at a time.",
    ),
    "method_lacks_limit": (
        "market_unsupported",
        "method={method} takes no `price_limit`. Set it to null, or train with method=spliced.",
    ),
    "method_lacks_table": (
        "market_unsupported",
        "method={method} takes no `{table}`, and one falls on {day}, before expiry. Send an empty `{table}` with the "
        "quote, or train with method=spliced.",
    ),
    "dividends_exceed_spot": (
        "bad_market",
        "The dividends through {through} are worth {value:g}, and the spot is {spot:g}. Check the units of both.",
    ),
    "forward_beyond_limit": (
        "bad_market",
        "The forward changes by {change:.1%} in one step, which price_limit={limit:g} does not allow. Check the curves "
        "or `forwards`.",
    ),
    "kind_has_no_network": (
        "engine_unavailable",
        "No network serves these terms of the kind {kind}. Simulate them: use method=spliced, without engine=network.",
    ),
    "too_many_simulated": (
        "too_many_quotes",
        "The request asks to simulate {count} options, and one may simulate {most}. Split it.",
    ),
    "simulation_too_large": ("simulation_too_large", _simulation_too_large),
    "network_fails_check": (
        "cannot_learn",
        "Its network, for {steps} steps, disagrees with direct simulation, so it was not published. Check the spot and "
        "the rates, or send engine=simulation.",
    ),
    "newer_network_format": (
        "error",
        "This contract's network is stored in format {stored}, and this release reads up to {known}. Upgrade "
        "kernelquote.",
    ),
    "beyond_paper_horizon": ("beyond_horizon", _beyond_paper_horizon),
    "kind_outlasts_windows": (
        "cannot_learn",
        f"A network for this {{kind}} cannot be trained on windows. {PAPER['window_too_long'][1]}",
    ),
    "too_many_paper_networks": (
        "too_many_networks",
        "method=paper trains a network for each payoff and maturity. This request needs {needed} new ones, and one may "
        "start {allowed} of this version's size. Ask for fewer at a time.",
    ),
    # Warnings about one contract.
    "spot_beyond_barrier": (
        "beyond_barrier",
        "The spot {spot:g} is at or beyond {field}={level:g}. Only a close touches it, so the price allows for a "
        "return before the next one. Check the terms and `start`.",
    ),
    "never_observed": (
        "never_observed",
        "No observation falls within the contract's life, so it cannot knock out. Check `observe_every`.",
    ),
    "expiry_not_observed": (
        "expiry_not_observed",
        "The last observation is {closes} closes before expiry, so the note cannot knock out after it. If the term "
        "sheet observes at expiry, give its `observation_dates`, or an `observe_every` that divides the life's closes.",
    ),
    "curve_flattened": (
        "curve_flattened",
        "method=paper prices it at the flat rates that give the curves' forward and discount factor at expiry, so "
        "those of earlier dates are approximate. method=spliced follows the curves.",
    ),
    "ex_date_between_closes": (
        "coarse_steps",
        "A step of this history spans several days, so each ex-date and event is moved to a step's close. A barrier, "
        "an observation or an early exercise near one may be priced on the wrong side of it. Upload daily prices.",
    ),
    "worded_by_kind": ("{code}", "{message}"),
    "contract_on_few_windows": (
        "few_windows",
        "Too few windows near the spot paid some part of it to tell how far off its price is, so it has no interval. "
        "Use method=spliced.",
    ),
    "contract_outside_bounds": (
        "outside_bounds",
        "It rests on a value outside the no-arbitrage bounds, and must not be traded on. method=spliced keeps "
        "within them.",
    ),
    # Warnings about a whole answer.
    "beyond_surface": (
        "beyond_horizon",
        "The calendar counts {steps:.0f} steps to the last expiry, and the version reaches {reach:.0f}, which was used "
        "instead. Check that the `calendar` and `steps_per_year` settings agree.",
    ),
    "quotes_on_few_windows": (
        "few_windows",
        "{count} of these quotes rest on too few paying windows near this spot to measure their error, so they have no "
        "interval and may be far off. Train with method=spliced for such strikes.",
    ),
    "quotes_outside_bounds": (
        "outside_bounds",
        f"{{count}} of these quotes rest on a price outside the no-arbitrage bounds. {_NOT_TO_TRADE}",
    ),
    "quotes_break_parity": ("parity_broken", f"{{count}} of these quotes break put-call parity. {_NOT_TO_TRADE}"),
    # Why a vanilla has no implied volatility.
    "no_step_left": ("note", "No step is left before expiry, so the price is the intrinsic value."),
    "price_on_a_bound": (
        "note",
        "The price lies on a no-arbitrage bound to machine precision, so no volatility can be read from it.",
    ),
    "too_few_paths_paid": ("note", "Too few paths ended beyond this strike to read a volatility. Send more `paths`."),
    "price_outside_bounds": ("note", "The network's price lies outside the no-arbitrage bounds."),
    "other_side_outside_bounds": ("note", "The out-of-the-money option's price lies outside the no-arbitrage bounds."),
    "call_and_put_disagree": ("note", "The call's network and the put's break put-call parity."),
}
