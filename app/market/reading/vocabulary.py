"""The fields of each table, and the headers that name them. Patterns are matched against `words`."""

import re
from typing import Literal, NamedTuple

from app.market.tables import MOST_DATES, MOST_POINTS
from app.prices.headers import fold

TableName = Literal["rate_curve", "yield_curve", "forwards", "dividends", "events", "holidays"]

MOST_HOLIDAYS = 5000


def words(text: str) -> str:
    """`exDate`, `Ex-Date` and `EX_DATE` are all `ex date`."""
    return " ".join(re.findall(r"[^\W_]+|%", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:200]))))


def any_of(listed: str) -> re.Pattern[str]:
    """Whole words, each a pattern in which `_` is an optional space. Chinese has no spaces to mark a word's ends."""
    return re.compile(
        "|".join(
            rf"(?<![a-z])(?:{word.replace('_', ' ?')})(?![a-z])" if word.isascii() else word for word in listed.split()
        )
    )


class Field(NamedTuple):
    """`names` runs from the best header to the least. A header that matches `never` is something else.

    The last `alone` of the names count only if no other column fits: a "Date" beside a record date may be the day of
    payment, and one beside "Until" starts a span.
    """

    name: str
    title: str
    names: tuple[re.Pattern[str], ...]
    never: re.Pattern[str]
    required: bool
    alone: int


class Layout(NamedTuple):
    """The first field orders the rows. `remark` is what no cell may say, and the end of its refusal."""

    fields: tuple[Field, ...]
    example: str
    most: int
    tickers: re.Pattern[str]
    remark: tuple[re.Pattern[str], str] | None = None


def _field(name: str, title: str, *names: str, never: str, required: bool = True, alone: int = 0) -> Field:
    return Field(name, title, tuple(map(any_of, names)), any_of(never), required, alone)


_DATE = "dates? datum fecha data 日期 日付"
_TICKER = "underlying ticker symbol code ric isin stock security instrument company issuer 代码 代碼 代號 标的 简称"
_NOT_A_LEVEL = "date time change chg bid ask offer high low open prev previous prior 日期 涨跌 昨 前 开盘 最高 最低"

_MATURITY = _field(
    "maturity",
    "maturity",
    "maturity maturities expiry expiration expires last_trad(e|ing)_(date|day) falligkeit 到期 最后交易日",
    "tenors? terms? delivery settlement_date end_date pillar laufzeit 期限 交割",
    f"{_DATE} contract months? years? days? weeks? 合约",
    never="as_of valuation start updated? ^trade_date first notice ^交易日",
)
_NOT_A_RATE = f"{_NOT_A_LEVEL} discount df factor forward fwd spread vol volatility 贴现 折现 远期"
_ZERO, _RATE, _YIELD = "zero spot 即期 零息", "rates? zins zinssatz taux 利率", "yields? dividend rendite 收益率 股息率"
_PRICE = _field(
    "price",
    "price",
    "price px settle settlement close last mid forward fwd futures? kurs preis 结算 結算 收盘 收盤 最新 价格 價格",
    never=f"{_NOT_A_LEVEL} spot points pts pips basis volume interest oi days? % 现货 基差 量",
)
_EX_DATE = _field(
    "date",
    "ex-date",
    "ex ex_(date|dt|day|tag) ex_div(idend)?(_date)? 除息 除权 除權 除净 除淨 権利落",
    f"^({'|'.join(_DATE.split())})$ ^dividend_date$",
    never="pay(ment|able)?(_date)? paid record(_date)? decl[a-z]* ann ann?ounce[a-z]* cum period fiscal zahltag "
    "登记 登記 派息日 发放 發放 支付 公告 上市 报告",
    alone=1,
)
_AMOUNT = _field(
    "amount",
    "amount",
    "amount cash dps gross per_share betrag 每股.*[派息利红紅] [派息利红紅].*每股 10_?股.*[派息] 现金 現金 派息",
    "dividends? div dividende distribution value 分红 分紅 股息 股利 红利 金额 配当",
    never="date yield % ratio growth change frequency type annual annuali[sz]ed total adj adjusted net price close "
    "franking currency split stock 日 率 税后 稅後 总额 股票 ^送 ^转 每股[送转] 收益",
)
_EVENT_DATE = _field(
    "date",
    "date",
    f"{_DATE} 公告日 披露",
    never="fiscal period quarter ending updated? as_of 报告期 截止",
)
_KIND = _field(
    "kind", "kind", "kind type category 类型 类别", "events? 事件", never="date time move id 日", required=False
)
_MOVE = _field("move", "move", "moves? 幅度 波动", never="actual reali[sz]ed last prior 率 实际", required=False)
_HOLIDAY = _field("date", "date", _DATE, "holidays? closed days? 休市 假", never="updated? as_of", alone=2)


def _curve(*names: str) -> Layout:
    rate = _field("rate", "rate", _ZERO, *names, never=_NOT_A_RATE)
    return Layout((_MATURITY, rate), "3m, 2.1%", MOST_POINTS, any_of(f"{_TICKER} curve currency ccy 曲线"))


LAYOUTS: dict[TableName, Layout] = {
    "rate_curve": _curve(_RATE, _YIELD),
    "yield_curve": _curve(_YIELD, _RATE),
    "forwards": Layout((_MATURITY, _PRICE), "2027-03-19, 5830", MOST_POINTS, any_of(f"{_TICKER} root product 品种")),
    "dividends": Layout(
        (_EX_DATE, _AMOUNT),
        "2027-06-14, 0.85",
        MOST_DATES,
        any_of(f"{_TICKER} ^name$ 名称"),
        (
            any_of("splits? bonus ^stock$ stock_div(idend)? cancell?ed 取消"),
            "says that this is no cash dividend. Delete the line.",
        ),
    ),
    "events": Layout(
        (_EVENT_DATE, _KIND, _MOVE),
        "2027-01-28, earnings, 8%",
        MOST_DATES,
        any_of(f"{_TICKER} ^name$ ^名称"),
        (
            any_of("amc after_(the_)?(market|close|hours|bell) post_market 盘后 盤後"),
            "puts the event after the close. Give the next trading day, whose close reflects it, without the remark.",
        ),
    ),
    "holidays": Layout(
        (_HOLIDAY,),
        "2027-01-01",
        MOST_HOLIDAYS,
        any_of("exchange market calendar mic country 交易所"),
        (
            any_of("early_clos(e|ing) clos(es?|ing)_early half_day ^open$ 半日 补班 上班 ^(to|through|until)$ ^至"),
            "says that this is not one whole day off. List each closed day on a line of its own.",
        ),
    ),
}
