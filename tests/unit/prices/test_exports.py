"""Text exports in the layouts that vendors use, all holding the same invented history."""

import pytest

from tests.unit.prices.samples import ADJUSTED, BARS, CLOSES, assert_reads, lines
from tests.unit.prices.samples import european as eu


def ohlc(b, separator=",", write=str):
    return separator.join(write(value) for value in (b.o, b.h, b.lo, b.c))


CLOSES_ONLY = {
    "wind": (
        "gbk",
        "代码,名称,日期,前收盘价(元),开盘价(元),最高价(元),最低价(元),收盘价(元),成交额(百万),均价(元)",
        lambda b: f"600001.SH,示例,{b.d},{b.prev},{ohlc(b)},{b.v},{b.o}",
        "\n数据来源：Wind",
    ),
    "choice": (
        "gbk",
        "证券代码,证券名称,交易时间,开盘价,最高价,最低价,收盘价,涨跌,涨跌幅%",
        lambda b: f"600001,{'XD示例' if b.n == 9 else '示例'},{b.d:%Y/%m/%d},{ohlc(b)},0.1,0.2",
        "",
    ),
    "tonghuashun": (
        "gbk",
        "时间\t开盘\t最高\t最低\t收盘\t涨幅\t总手\t",
        lambda b: f"{b.d},{'一二三四五'[b.d.weekday()]}\t{ohlc(b, chr(9))}\t+1.2%\t{b.v:,}\t",
        "",
    ),
    "joinquant": (
        "utf-8",
        ",open,high,low,close,volume,money,high_limit,pre_close,paused",
        lambda b: f"{b.d},{ohlc(b)},{b.v},{b.v * 9},{b.h},{b.prev},0.0",
        "",
    ),
    "chinese futures": (
        "gbk",
        "合约,日期,前收盘,前结算,开盘价,最高价,最低价,收盘价,结算价,持仓量",
        lambda b: f"cu2412,{b.d:%Y%m%d},{b.prev},{b.prev},{ohlc(b)},{b.o},{b.v}",
        "",
    ),
    "chinese fund": ("utf-8", "净值日期,单位净值,累计净值,日增长率", lambda b: f"{b.d},{b.c},{b.h},0.5%", ""),
    "csmar": (
        "utf-8",
        "Stkcd,Trddt,Opnprc,Hiprc,Loprc,Clsprc\n证券代码,交易日期,日开盘价,日最高价,日最低价,日收盘价",
        lambda b: f"000001,{b.d},{ohlc(b)}",
        "",
    ),
    "twse": (
        "big5",
        '"113年01月 9999 範例 各日成交資訊"\n'
        '"日期","成交股數","成交金額","開盤價","最高價","最低價","收盤價","漲跌價差",',
        lambda b: (
            f'"{b.d.year - 1911}/{b.d:%m/%d}","{b.v:,}","{b.v * 9:,}",'
            + ohlc(b, write='"{:,.2f}"'.format)
            + ',"X0.00",'
        ),
        '"說明:"\n"符號說明:+/-/X表示漲/跌/不比價"',
    ),
    "krx": (
        "euc-kr",
        "일자,종가,대비,등락률,시가,고가,저가,거래량,시가총액",
        lambda b: f'"{b.d:%Y/%m/%d}","{b.c}","5","0.1","{b.o}","{b.h}","{b.lo}","{b.v}","{b.v * 999}"',
        "",
    ),
    "korean sheet": ("cp949", "날짜,종가", lambda b: f"{b.d.year}. {b.d.month}. {b.d.day} 오후 3:30:00,{b.c}", ""),
    "japanese fund": (
        "cp932",
        "基準日,基準価額(円),純資産総額(億円),分配金",
        lambda b: f"{b.d:%Y年%m月%d日},{b.c},{b.v},",
        "",
    ),
    "japanese era": (
        "euc_jp",
        "日付,始値,高値,安値,終値",
        lambda b: f"R{b.d.year - 2018}.{b.d.month}.{b.d.day},{ohlc(b)}",
        "",
    ),
    "thai": ("cp874", "วันที่,ราคาปิด", lambda b: f"{b.d:%d/%m}/{b.d.year + 543},{b.c}", ""),
    "finam": (
        "ascii",
        "<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<HIGH>;<LOW>;<CLOSE>;<VOL>",
        lambda b: f"ABCD;D;{b.d:%y%m%d};000000;{ohlc(b, ';')};{b.v}",
        "",
    ),
    "moex": (
        "cp1251",
        "history\n\nBOARDID;TRADEDATE;SHORTNAME;SECID;NUMTRADES;VALUE;LEGALCLOSEPRICE;WAPRICE;CLOSE",
        lambda b: f"TQBR;{b.d};Пример;ABCD;{b.v};{b.v * 9};{b.o};{b.h};{b.c}",
        "\nhistory.cursor\n\nINDEX;TOTAL;PAGESIZE\n0;60;100",
    ),
    "russian": (
        "cp1251",
        "Дата;Цена открытия;Цена закрытия;Объём",
        lambda b: f"{b.d:%d.%m.%Y};{eu(b.o)};{eu(b.c).replace('.', chr(160))};{b.v}",
        "",
    ),
    "bse": (
        "ascii",
        "Date,Open Price,High Price,Low Price,Close Price,WAP,No.of Shares,Spread Close-Open",
        lambda b: f"{b.d.day}-{b.d:%B-%Y},{ohlc(b)},{b.o},{b.v},{b.c - b.o:.2f}",
        "",
    ),
    "bhavcopy": (
        "ascii",
        "TradDt,TckrSymb,SctySrs,ClsPric,LastPric,PrvsClsgPric,SttlmPric,TtlTradgVol",
        lambda b: f"{b.d},ABCD,EQ,{b.c},{b.o},{b.prev},{b.h},{b.v}",
        "",
    ),
    "euronext": (
        "utf-8-sig",
        '"Historical Data"\n"From 2024-01-02 to 2024-03-25"\nFR0000000001\n'
        'Date;Open;High;Low;Last;Close;"Number of Shares";vwap',
        lambda b: f"{b.d:%d/%m/%Y};{b.o};{b.h};{b.lo};{b.o};{b.c};{b.v};{b.h};",
        "",
    ),
    "frankfurt": (
        "cp1252",
        "Datum;Eröffnung;Schluss;Tageshoch;Tagestief;Umsatz in €;Stück",
        lambda b: f"{b.d:%d.%m.%y};{eu(b.o)} €;{eu(b.c)} €;{eu(b.h)} €;{eu(b.lo)} €;{eu(b.v)};{b.v}",
        "",
    ),
    "nordic": (
        "utf-8",
        "sep=;\nDate;Bid;Ask;Opening price;Closing price;Average price;Total volume;",
        lambda b: f"{b.d};{eu(b.lo)};{eu(b.h)};{eu(b.o)};{eu(b.c)};{eu(b.o)};{b.v};",
        "",
    ),
    "swiss": (
        "cp1252",
        "Datum;Vortag;Schlusskurs",
        lambda b: f"{b.d:%d.%m.%Y};{b.prev};CHF {b.c:,.2f}".replace(",", "'"),
        "",
    ),
    "polish": ("cp1250", "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie", lambda b: f"{b.d},{ohlc(b)}", ""),
    "turkish": ("cp1254", "Tarih;AÇILIŞ;KAPANIŞ", lambda b: f"{b.d:%d-%m-%Y};{eu(b.o)};{eu(b.c)}", ""),
    "b3": (
        "cp1252",
        "Data do pregão;Fechamento anterior;Preço de fechamento",
        lambda b: f"{b.d:%d/%m/%Y};R$ {eu(b.prev)};R$ {eu(b.c)}",
        "",
    ),
    "refinitiv": (
        "ascii",
        "ABCD.L History\nInterval: Daily\n\nExchange Date,Close,Net,%Chg,Open,Volume,Turnover - GBP",
        lambda b: f"{b.d:%d-%b-%y},{b.c},+1.00,+0.1%,{b.o},{b.v},{b.v * 9}",
        "",
    ),
    "crsp": (
        "ascii",
        "PERMNO,date,TICKER,BIDLO,ASKHI,PRC,VOL,RET",
        lambda b: (
            f"10001,{b.d:%Y%m%d},{'OLD' if b.n < 30 else 'NEW'},{b.lo},{b.h},{-b.c if b.n == 7 else b.c},{b.v},0.01"
        ),
        "",
    ),
    "stata": ("ascii", "datadate,prccd", lambda b: f"{b.d:%d%b%Y},{b.c}".upper(), ""),
    "barchart": (
        "ascii",
        "Time,Open,High,Low,Last,Change,%Chg,Volume",
        lambda b: f"{b.d:%m/%d/%Y},{ohlc(b)},1,+0.1%,{b.v}",
        '"Downloaded as of 03-26-2024 10:00am CDT"',
    ),
    "settlements": (
        "ascii",
        "Expiry,Trade Date,Last,Settle,Prev. Day Open Interest",
        lambda b: f"2024-12-20,{b.d},{b.o},{b.c},{b.v}",
        "",
    ),
    "tradingview": (
        "ascii",
        "time,open,high,low,close,MA,Volume MA",
        lambda b: f"{b.t + 52200},{ohlc(b)},NaN,{b.v}",
        "",
    ),
    "metatrader 5": ("utf-16", "", lambda b: f"{b.d:%Y.%m.%d},{ohlc(b)},{b.v},0", ""),
    "kraken": ("ascii", "", lambda b: f"{b.t},{ohlc(b)},{b.v},{b.v // 9}", ""),
    "coingecko": (
        "ascii",
        "snapped_at,price,market_cap,total_volume",
        lambda b: f"{b.d} 00:00:00 UTC,{b.c},{b.c * 1e6},{b.v}",
        "",
    ),
    "coinmarketcap": (
        "ascii",
        "timeOpen;timeClose;name;open;high;low;close;marketCap",
        lambda b: f'"{b.d}T00:00:00.000Z";"{b.d}T23:59:59.999Z";"2781";{ohlc(b, ";")};{b.v}',
        "",
    ),
    "dukascopy": (
        "ascii",
        "Local time,Open,High,Low,Close",
        lambda b: f"{b.d:%d.%m.%Y} 00:00:00.000 GMT+0900,{ohlc(b)}",
        "",
    ),
    "central bank with notes": (
        "utf-8",
        '"TERMS"\n"see the site"\n\n"SERIES"\n"id","label"\n"FXABC","A/B"\n\n"OBSERVATIONS"\n"date","FXABC"',
        lambda b: f'"{b.d}","{b.c}"',
        "",
    ),
    "central bank with flags": (
        "utf-8",
        '"";BBEX3.D.ABC;BBEX3.D.ABC_FLAGS\n"";Referenzkurs;\nDezimalstellen;2;\nStand vom;26.03.2024 16:00:00 Uhr;',
        lambda b: f"{b.d};{eu(b.c)};",
        "",
    ),
    "sdmx": (
        "ascii",
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT",
        lambda b: f"EXR.D.ABC,D,{b.d},{b.c},A,4,0",
        "",
    ),
    "bank of england": ("ascii", "DATE,XUDLABC", lambda b: f"{b.d:%d %b %y},{b.c}", ""),
    "r": ("ascii", '"ABC.Open" "ABC.High" "ABC.Low" "ABC.Close"', lambda b: f'"{b.d}" {ohlc(b, " ")}', ""),
    "aligned": ("ascii", "Date            Open    Last Price", lambda b: f"{b.d:%b %d, %Y}  {b.o:9}  {b.c:9}", ""),
    "markdown": ("ascii", "| Date | Close |\n|---|---:|", lambda b: f"| {b.d} | {b.c} |", ""),
    "each line quoted": ("ascii", '"Date,Open,Close"', lambda b: f'"{b.d},{b.o},{b.c}"', ""),
    "date in parts": ("ascii", "Year,Month,Day,Close", lambda b: f"{b.d.year},{b.d.month},{b.d.day},{b.c}", ""),
    "serials": ("ascii", "Date,Close", lambda b: f"{b.d.toordinal() - 693594},{b.c}", ""),
    "serials without a header": ("ascii", "", lambda b: f"{b.d.toordinal() - 693594},{b.c}", ""),
    "date last": ("ascii", "Volume,Close,Date", lambda b: f"{b.v},{b.c},{b.d}", ""),
    "unknown language": (
        "utf-8",
        "Kuupäev,Ava,Kõrgeim,Madalaim,Sulgemine,Käive",
        lambda b: f"{b.d},{ohlc(b)},{b.v}",
        "",
    ),
    "no header, low first": ("ascii", "", lambda b: f"{b.t},{b.lo},{b.h},{b.o},{b.c},{b.v}", ""),
    "no header, close first": ("ascii", "", lambda b: f"{b.d},{b.c},{b.h},{b.lo},{b.o},{b.v}", ""),
    "no header, close and volume": ("ascii", "ABCD daily prices", lambda b: f"{b.d},{b.c},{b.v}", ""),
    "quote above": (
        "ascii",
        "Symbol,Last,Change,Open,High\nABCD,1.5,0.1,1.4,1.6\n\nDate,Open,Close",
        lambda b: f"{b.d},{b.o},{b.c}",
        "",
    ),
    "summary above": ("ascii", "As of,Last\n2024-03-26,1500.5\n\nDate,Close", lambda b: f"{b.d},{b.c}", ""),
}

WITH_ADJUSTED = {
    "yahoo japan": (
        "cp932",
        "日付,始値,高値,安値,終値,出来高,調整後終値*",
        lambda b: f"{b.d:%Y/%m/%d},{ohlc(b)},{b.v},{b.adj}",
    ),
    "tiingo": (
        "ascii",
        "date,close,open,adjClose,adjHigh,adjOpen,adjVolume,divCash,splitFactor",
        lambda b: f"{b.d},{b.c},{b.o},{b.adj},{b.h},{b.o},{b.v},0.0,1.0",
    ),
    "eodhd": ("ascii", "Date,Open,High,Low,Close,Adjusted_close", lambda b: f"{b.d},{ohlc(b)},{b.adj}"),
    "unadjusted named": ("ascii", "date,close,closeunadj", lambda b: f"{b.d},{b.adj},{b.c}"),
    "chinese": ("gbk", "日期,收盘价(不复权),收盘价(后复权),复权因子", lambda b: f"{b.d},{b.c},{b.adj},1.1"),
    "quantmod": ("ascii", "Index,ABC.Open,ABC.Close,ABC.Adjusted", lambda b: f"{b.d},{b.o},{b.c},{b.adj}"),
    "pasted from the web": (
        "utf-8",
        "Date\tOpen\tClose Close price adjusted for splits.\t"
        "Adj Close Adjusted close price adjusted for splits and dividends.",
        lambda b: f"{b.d:%b %d, %Y}\t{b.o:,}\t{b.c:,}\t{b.adj:,}",
    ),
    "header on two lines": ("ascii", ",,Adj\nDate,Close,Close", lambda b: f"{b.d},{b.c},{b.adj}"),
    "spaces": ("ascii", "Date Open Close Adj Close", lambda b: f"{b.d} {b.o} {b.c} {b.adj}"),
    "no header": ("ascii", "", lambda b: f"{b.d},{ohlc(b)},{b.adj},{b.v}"),
    "the service's own export": ("ascii", "date,price,close", lambda b: f"{b.d},{b.adj},{b.c}"),
}


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("layout", CLOSES_ONLY)
def test_the_close_is_found(layout, order):
    encoding, header, row, footer = CLOSES_ONLY[layout]
    data = lines(header, row, BARS[::order], footer).encode(encoding)
    read_as = assert_reads(data).read_as
    if order == 1:  # what the answer reports can be sent back
        assert_reads(data, **{name: read_as[name] for name in ("column", "date_format", "encoding", "decimal")})


@pytest.mark.parametrize("layout", WITH_ADJUSTED)
def test_returns_come_from_the_adjusted_close_and_the_spot_from_the_traded_one(layout):
    encoding, header, row = WITH_ADJUSTED[layout]
    assert_reads(lines(header, row).encode(encoding), ADJUSTED, CLOSES)
