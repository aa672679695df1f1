"""The names that people give an exchange, resolved to the calendar that serves it."""

from difflib import get_close_matches

# Beyond the aliases of `exchange_calendars`. Exchanges that share their holidays share a calendar. An abbreviation
# that several exchanges use, such as TSE, is left out: a refusal is better than another country's holidays.
_ALIASES = {
    "XSHG": "Shanghai, SHSE, 上交所, Shenzhen, XSHE, SZSE, 深交所, BJSE, "
    "CFFEX, CCFX, SHFE, XSGE, DCE, XDCE, CZCE, XZCE, INE, XINE, GFEX",
    "XBOM": "Mumbai, Bombay, XNSE, NSE",
    "XNYS": "New York, AMEX, NYSE Arca, XNGS, XNMS, XNCM, CBOE, XCBO",
    "CMES": "XCME, XCBT, XNYM, XCEC",
    "XHKG": "Hong Kong, SEHK, 港交所",
    "XTKS": "Tokyo, XJPX, Osaka, XOSE",
    "XKRX": "Seoul, KRX, KOSPI, KOSDAQ, XKOS",
    "XTAI": "Taipei, TWSE, TPEX, ROCO",
    "XSES": "Singapore, SGX",
    "XIDX": "Jakarta, IDX",
    "XKAR": "Karachi, PSX",
    "XBKK": "Bangkok, SET",
    "XKLS": "Kuala Lumpur, Bursa Malaysia, KLSE",
    "XASX": "Sydney",
    "XNZE": "NZX",
    "XSAU": "Riyadh, Tadawul",
    "XDFM": "Dubai, DFM",
    "XTAE": "Tel Aviv",
    "XIST": "Istanbul, BIST",
    "XJSE": "Johannesburg, JSE",
    "XMOS": "Moscow, MOEX, MISX",
    "XLON": "London",
    "XETR": "Frankfurt, Xetra",
    "XEUR": "Eurex",
    "XPAR": "Paris, Euronext Paris",
    "XAMS": "Amsterdam, Euronext Amsterdam",
    "XSWX": "Zurich",
    "XTSE": "Toronto",
    "BVMF": "São Paulo, Sao Paulo, B3, Bovespa",
    "XMEX": "BMV",
}


def canonical_name(name: str) -> str:
    """Raises ValueError, with the cure, for a name that is not a calendar."""
    import exchange_calendars  # It imports pandas, which most desks never need here.

    names = {_key(alias): code for code, aliases in _ALIASES.items() for alias in aliases.split(",")}
    names |= {_key(known): exchange_calendars.resolve_alias(known) for known in exchange_calendars.get_calendar_names()}
    if _key(name) not in names:
        near = get_close_matches(_key(name), names, n=3) or ["XNYS", "XSHG", "XHKG"]
        raise ValueError(f"it is not a known exchange calendar. Give the market's MIC, such as {', '.join(near)}")
    return names[_key(name)]


def _key(name: str) -> str:
    return "".join(name.upper().split())
