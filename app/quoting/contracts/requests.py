"""What a request for contracts may hold."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from app.fields import Day, Number, Strict
from app.quoting.requests import ValuationRequest
from models.payoffs.catalogue import AnyPayoff

MAX_CONTRACTS = 200


def _as_text(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


class Contract(Strict):
    payoff: AnyPayoff
    maturity: Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float)] = Field(
        description="A date, a tenor (`30d`, `2w`, `3m`, `1y`), steps (`21bd`) or years."
    )
    quantity: Number = Field(1.0, ge=-1e18, le=1e18, description="Counts in `total` only. Negative if sold.")
    start: Day | None = Field(None, description="Marks a contract already running. Its maturity must be a date.")


class ContractsRequest(ValuationRequest):
    """Contracts with any payoff, valued in one market."""

    contracts: list[Contract] = Field(min_length=1, max_length=MAX_CONTRACTS)
