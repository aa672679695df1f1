"""The desk's words for a blotter's columns and values. A payoff's own names are known without being listed here.

Entries are set apart by spaces, and are written without spaces of their own: `tradedate` is `Trade Date`.
"""

DESCRIPTION = "description"
"""Columns of words. `Type` and `Direction` mean different things at different desks, so their cells say which."""

UNSUPPORTED = "unsupported"
"""Terms that no payoff has. Passing over one would price another contract."""

# For each field, groups of headers from the best to the least. A row takes the best column that it fills.
HEADERS: dict[str, tuple[str, ...]] = {
    "id": (
        "id tradeid dealid tradeno tradenumber traderef dealno dealref dealnumber 交易编号 合约编号 合同编号 交易编码",
        "ref reference trade deal ticket positionid contractid contractno 编号 确认书编号 交易确认书编号",
        "no number 序号",
    ),
    "underlying": (
        "underlyingticker underlyingcode underlyingsymbol 标的代码 挂钩标的代码 标的资产代码 标的合约",
        "underlying underlier underlyer und undl underlyingasset 标的 挂钩标的 标的资产 标的物 標的",
        "symbol ticker pair ccypair currencypair ric stock asset index 代码 证券代码 股票代码 货币对",
        "underlyingname 标的名称 标的简称",
    ),
    DESCRIPTION: (
        "kind product producttype structure structuretype payoff payofftype instrument instrumenttype optiontype "
        "option style optionstyle exercise exercisestyle exercisetype callput putcall cp pc callorput right "
        "barriertype barrierdirection knocktype updown inout side buysell bs buyorsell longshort ls ourside action "
        "结构 结构类型 产品 产品类型 产品结构 期权类型 期权结构 类型 類型 看涨看跌 涨跌方向 行权方式 障碍类型 障碍方向 "
        "方向 买卖 买卖方向 交易方向 我方方向 持仓方向 多空 買賣",
    ),
    "start": (
        "start startdate strikedate initialdate initialfixingdate initialvaluationdate 期初观察日 期初日 期初定价日 "
        "起始日 起始日期 开始日 开始日期",
        "effectivedate effective inception inceptiondate 起息日 生效日",
        "tradedate dealdate traded 交易日 交易日期 成交日 成交日期 开仓日 开仓日期",
    ),
    "maturity": (
        "expiry expirydate expiration expirationdate expires expdate exp finalvaluationdate finalfixingdate "
        "期末观察日 期末日 行权日",
        "maturity maturitydate enddate end 到期日 到期日期 到期 结束日 结束日期",
        "tenor term 期限 合约期限 产品期限",
    ),
    "quantity": ("quantity qty units shares position 数量 交易数量 持仓数量 名义数量 份数 股数 數量",),
    "lots": ("lots contracts 手数 张数",),
    "multiplier": ("multiplier contractsize lotsize contractmultiplier 乘数 合约乘数 合约单位",),
    "notional": ("notional notionalamount nominal nominalamount principal 名义本金 名义金额 名义本金额 本金 名義本金",),
    "participation": ("participation participationrate 参与率",),
    "currency": ("notionalccy notionalcurrency", "currency ccy 币种 货币"),
    "status": (
        "status state tradestatus dealstatus positionstatus contractstatus tradestate lifecycle lifecyclestatus 状态 "
        "交易状态 合约状态 存续状态 持仓状态 狀態",
    ),
    "initial": (
        "initialspot initialfixing spotref refspot referencespot refprice referenceprice referencelevel startprice "
        "startlevel s0 期初 期初标的 标的期初 初始 入场",
    ),
    "strike": ("k exerciseprice 行权 执行 履约 行使 行權 履約",),
    "barrier": ("障碍",),
    "knock_out": ("ko kobarrier knockoutbarrier autocall autocallbarrier autocalltrigger 敲出 敲出障碍",),
    "knock_in": ("ki kibarrier knockinbarrier 敲入 敲入障碍",),
    "coupon": ("couponrate cpn 票息 票息率 敲出票息 敲出票息率 敲出收益率 票面利率",),
    "rebate": ("补偿 敲出补偿 返还",),
    "cash": ("payout cashpayout cashamount 赔付 赔付金额 固定收益",),
    "observe_every": (
        "observation observations observed observationfrequency obsfreq obsfrequency frequency kofrequency "
        "观察频率 敲出观察频率",
    ),
    "observation_dates": ("obsdates kodates knockoutdates autocalldates 观察日 观察日期 敲出观察日",),
    UNSUPPORTED: (
        "stepdown kostepdown lockup lockupperiod lockout lockoutperiod noncall noncallperiod cap floor protection "
        "capitalprotection leverage gearing strike2 upperstrike lowerstrike barrier2 upperbarrier lowerbarrier "
        "couponbarrier bonuscoupon underlying2 averagingstart averagingdates firstobservation firstobservationdate "
        "降敲 降敲幅度 敲出递减 锁定期 封顶 保底 保本 最大亏损 杠杆 行权价2 红利票息 首个观察日 首次观察日",
    ),
}

# What may follow or precede a header's name, and the unit that it gives the column.
UNITS = {
    "percent": "% pct percent percentage %ofinitial %initial %ofspot %spot %ofnotional ratio 比例 百分比 比率",
    "price": "price px abs absolute 价格 价 價格 價 点位",
    "1e3": "k 000 000s thousands 千 千元",
    "1e4": "万 万元 萬 萬元",
    "1e6": "m mm mn mio million millions 百万 百万元",
    "1e8": "亿 亿元 億",
    "1e9": "bn billion billions",
    "days": "days 天 自然日",
    "weeks": "weeks 周",
    "months": "months 月 个月",
    "years": "years yrs 年",
    "yearly": "pa annual annualised annualized 年化",
    "plain": "level in 水平 线 元",
}
SPANS = ("days", "weeks", "months", "years")
_CODES = "USD EUR GBP JPY CNY HKD TWD KRW INR CHF CAD AUD NZD SGD SEK NOK DKK PLN BRL MXN ZAR"
CURRENCIES = {code.lower(): code for code in _CODES.split()} | {"€": "EUR", "£": "GBP", "美元": "USD", "欧元": "EUR"}
CURRENCIES |= {"rmb": "CNY", "cnh": "CNY", "人民币": "CNY", "港元": "HKD", "港币": "HKD", "日元": "JPY"}
SIGNS = {"us$": "USD", "hk$": "HKD", "nz$": "NZD", "nt$": "TWD", "au$": "AUD", "a$": "AUD", "ca$": "CAD", "c$": "CAD"}
SIGNS |= {"s$": "SGD", "r$": "BRL", "₹": "INR", "₩": "KRW", "원": "KRW", "円": "JPY"}
SHARED_SIGNS = {"$": "USD HKD CAD AUD NZD SGD TWD MXN", "¥": "JPY CNY", "元": "CNY TWD HKD"}
"""With the currencies that each may stand for, from the likeliest."""

# What each phrase in a column of words says.
PHRASES = {
    "": "option options opt otc and plain toopen 期权 期權 场外 结构",
    "side=buy": "buy b bought long l webuy 买 买入 买方 多头 買入 買",
    "side=sell": "sell s sold short written wesell 卖 卖出 卖方 空头 賣出 賣",
    "type=call": "c calls 看涨 认购 看漲 認購 买权",
    "type=put": "p puts 看跌 认沽 認沽 卖权",
    "exercise=european": "european euro e 欧式 歐式",
    "kind=vanilla": "香草 普通",
    "kind=american": "amer 美式",
    "kind=digital": "binary cashornothing 二元 二值 数字",
    "kind=asian": "averageprice averagerate arithmeticasian 亚式 亞式",
    "kind=barrier": "障碍 障礙",
    "kind=lookback": "floatinglookback 回望",
    "kind=snowball": "雪球 经典雪球 标准雪球",
    "direction=up": "向上 上涨",
    "direction=down": "向下 下跌",
    "knock=out": "knockout ko 敲出",
    "knock=in": "knockin ki 敲入",
    "direction=up knock=out": "uo",
    "direction=up knock=in": "ui",
    "direction=down knock=out": "do",
    "direction=down knock=in": "di",
    "direction=up knock=out type=call": "uoc cuo",
    "direction=up knock=in type=call": "uic cui",
    "direction=down knock=out type=put": "dop pdo",
    "direction=down knock=in type=put": "dip pdi",
    "kind=barrier knock=out": "sharkfin 鲨鱼鳍 单鲨",
}

STAND_INS = {"knock_out": ("barrier", "knock", "out"), "knock_in": ("barrier", "knock", "in")}
"""For a kind without the first: the term that its column holds instead, and the choice that this makes."""

PAYMENTS = ("cash", "rebate")
"""Money for one unit of the underlying, so that a percentage is one of the initial."""

FREQUENCIES = {
    "1bd": "daily 每日 每天",
    "1w": "weekly 每周",
    "1m": "monthly 每月 月度 按月 月",
    "3m": "quarterly 每季 每季度 季度 按季",
    "6m": "semiannual semiannually 每半年",
    "12m": "annual annually yearly 每年",
}
FLAGS = {True: "true yes y 1 是", False: "false no n 0 否"}
BLANKS = "- -- --- – — —— / n/a na n.a. none null nil 无 不适用"
TOTALS = "totals? subtotals? sum 合计 小计 总计 汇总 合計 總計"
REMARKS = "note notes comment comments remark remarks memo description details 备注 说明 備註"

NO_SIDES = "longdated shortdated longterm shortterm longend shortend longshort buysell writtenby 买卖 買賣"
"""Phrases that hold a side's word, but give no side."""

# What each phrase of a status says. An `event` is one that the trade's dates and the stored closes decide.
STATUSES = {
    "": "early fully full error inerror duplicate on and trade trades deal deals position positions options 已 已经 "
    "提前 全部 交易 合约 中",
    "live": "live alive open opened active confirmed affirmed booked verified validated approved matched executed "
    "filled new amended outstanding running ongoing current valid inforce ok unsettled unexercised notterminated "
    "notcancelled notcanceled notclosed notexercised notexpired notsettled notknocked notknockedin notknockedout "
    "存续 存續 有效 生效 正常 持仓 持有 开仓 确认 成交 未到期 未平仓 未了结 未终止 未行权 未结算 未敲入 未敲出",
    "event": "knocked knockin knockedin knockout knockedout ki ko kid kod called autocalled expired expiredworthless "
    "matured lapsed 敲入 敲出 到期",
    "closed": "cancelled canceled cancel cancellation cxl cxld void voided unwound unwind terminated terminate "
    "termination closed closedout closeout exercised assigned deleted rejected novated settled cashsettled dead "
    "inactive ended tornup redeemed 平仓 了结 终止 取消 撤销 撤单 行权 作废 结算 结清 结束 删除 拒绝 失效 无效 "
    "平倉 終止",
}
