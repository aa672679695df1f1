"""POST /v1/blotters, on stored histories."""

from tests.support.blotters import workbook
from tests.support.histories import random_walk
from tests.support.service import ok, refused


def test_a_workbook_is_read_against_the_stored_history(idle_api, symbol):
    closes, dates = random_walk(200)
    idle_api.upload(symbol, closes, dates)
    rows = [[name, "Put", (0.5, "0%"), str(dates[150]), "2030-01-18", -3] for name in (symbol.lower(), "NOWHERE")]
    book = workbook("xlsx", [["Underlying", "Type", "Strike", "Start", "Expiry", "Quantity"], *rows])
    answer = ok(idle_api.post("/v1/blotters", files={"file": ("trades.xlsx", book)}))
    known, unknown = answer["trades"]
    assert known == {
        "line": 2,
        "id": "line 2",
        "underlying": symbol.lower(),
        "payoff": {"kind": "vanilla", "type": "put", "strike": float(f"{closes[150] / 2:.12g}")},
        "maturity": "2030-01-18",
        "quantity": -3,
        "start": str(dates[150]),
    }
    assert "There is no underlying 'NOWHERE'" in unknown["fault"]
    assert answer["columns"]["maturity"] == "Expiry"


def test_a_file_without_underlyings_asks_for_one(idle_api, symbol):
    idle_api.upload(symbol, *random_walk(200))
    text = "Type,Strike,Expiry\nCall,105,3m\n"
    assert refused(idle_api.post("/v1/blotters", content=text), 422, "missing_column")["parameter"] == "underlying"
    answer = ok(idle_api.post("/v1/blotters", content=text, params={"underlying": symbol, "levels": "prices"}))
    assert answer["trades"][0]["payoff"]["strike"] == 105
