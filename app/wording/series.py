"""Histories that no method can learn from."""

from app.wording import Wording

WORDING: Wording = {
    "too_few_moves": (
        "cannot_learn",
        "The history holds {moves} moves and learning needs {needed}. Upload a longer history.",
    ),
    "no_volatility": (
        "cannot_learn",
        "The price is constant or grows at a constant rate ({changes} of its {moves} moves change it), so it has no "
        "volatility to learn. Upload the traded closes.",
    ),
}
