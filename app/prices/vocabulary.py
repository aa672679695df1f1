"""The words of column headers, by meaning. Case and accents do not matter; `_` joins the words of a phrase."""

WORDS = {
    "close": """close closing closed cls clsg clsprc clpr clspric schluss schlusskurs schlussstand cloture
        fermeture cierre fechamento fecho chiusura slot slotkoers slutkurs stängningskurs sluttkurs lukkekurs
        päätös päätöskurssi zamknięcie zamknięcia kapanış záró záróár závěr κλείσιμο закрытие закрытия закр
        закриття penutupan đóng_cửa preult 收盘 收盤 收市 今收 收 終値 引値 大引 종가 إغلاق الإغلاق اقفال الإقفال
        נעילה סגירה ปิด ราคาปิด""",
    "settlement": """settle settlement sett sttlm settlementprice abrechnungspreis compensation ajuste расчетная
        结算 結算 清算 帳入 정산가""",
    "last": """last latest ltp trdprc letzter zuletzt dernier último última ult ultimo laatste senast senaste siste
        seneste viimeisin ostatnio son şimdi terakhir lần_cuối последняя посл 最新 现价 現價 成交价 成交價 現在値
        現値 取引値 현재가 اخر_سعر آخر אחרון ล่าสุด""",
    "price": """price prices px prc pric kurs preis cours prix precio preço cotação cotización prezzo koers pris
        kurssi cena fiyat árfolyam harga giá цена курс котировка ціна τιμή nav net_asset_value market_price cota 价格
        價格 价 價 股价 股價 净值 淨值 価格 株価 基準価額 가격 주가 سعر السعر שער מחיר ราคา""",
    "value": """value values val level index rate exchange_rate total_return_index mid spot fixing wert valeur
        valor valore waarde значение curs 指数 指數 点位 汇率 匯率 中间价 数值 仲値 지수 환율 매매기준율""",
    "adjusted": """adj adjust adjusted adjustment adjprcwd qfq hfq bereinigt bereinigter angepasst ajusté ajustée
        ajustado ajustada aj aggiustato aggiustata rettificato rettificata düzeltilmiş điều_chỉnh скорр
        скорректированная 复权 復權 前复权 后复权 前復權 後復權 还原 還原 调整 调整后 調整 調整後 調整済
        調整値 修正 수정 מתואם 可比价格 korrigiert justerad justert gecorrigeerd skorygowany
        total_return_close total_return_price close_total_return""",
    "factor": "factor fac coefficient coef multiplier faktor fator facteur fattore 因子 系数 係数 계수",
    "adjustment": """cfacpr ajexdi cum_fac_pr fac_prc cum_factor ex_cum_factor cumulative_factor price_factor adj_ratio
        adjustment_ratio bereinigungsfaktor anpassungsfaktor korrekturfaktor 累计复权因子 累計復權因子 除权因子""",
    "raw": "unadj unadjusted raw non_adjusted not_adjusted bfq 不复权 未复权 不復權 未調整 未调整 調整前 调整前",
    "previous": """prev previous pre prior prvs yesterday yest lag lclose vortag vortages vortagesschluss veille
        précédent précédente anterior precedente vorige önceki sebelumnya пред предыдущая предыдущего 前收 昨收 昨
        前结 昨结 前結 前日 昨日 上日 전일""",
    "open": """open opening opn first eröffnung eröffnungskurs erster ouverture ouv premier apertura abertura
        preabe otwarcie açılış открытие открытия откр pembukaan mở_cửa 开盘 開盤 开市 開市 今开 开 開 始値 寄付
        시가""",
    "high": """high highest hi hgh hiprc max maximum hoch höchst tageshoch haut máximo máxima massimo hoog högsta
        najwyższy yüksek макс максимум tertinggi cao 最高 高 高値 고가 askhi plus_haut en_yüksek cao_nhất""",
    "low": """low lowest lo lw loprc min minimum tief tiefst tagestief bas mínimo mínima laag lägsta najniższy düşük мин
        минимум terendah thấp 最低 低 安値 저가 bidlo plus_bas en_düşük thấp_nhất""",
    "side": "bid ask offer buy sell geld brief compra venda venta achat vente 买 卖 買 賣 买入 卖出 買入 賣出",
    "action": "return returns split splits dividend dividends div divid dividende dividendo 分红 股息 配当 分配金 배당",
    "other": """volume volumes vol tickvol volumen volumi wolumen hacim объем объём обсяг qty quantity quantidade
        shares trades transactions count number no num turnover amount amt money umsatz stück stücke anzahl
        negócios capitaux traded_value value_traded total_value acc change chg chng net_change changes var
        variation variação variación variazione veränderung zmiana fark изм изменение pct percent percentage ret
        yield diff spread range ratio cap caps capitalization marketcap mktcap interest oi inflation flags
        openint average avg mean vwap wap twap ma sma ema médio medio limit strike target pe pb eps volatility flag
        status weight khối_lượng 成交量 成交额 成交額 成交金额 成交金額 成交股數 成交股数 成交筆數 成交笔数
        成交数量 交易量 总手 金额 金額 量 额 涨跌 漲跌 涨幅 漲幅 涨停 跌停 振幅 换手 換手 市值 市盈 市净 持仓 均价
        均價 平均 收益 增长 累计 出来高 売買高 売買代金 前日比 騰落 変化 時価総額 純資産 거래량 거래대금 대비
        전일비 등락 변동 시가총액 주식수 open_int shares_outstanding p_e p_b dma supply""",
    "date": """date dates datetime timestamp dt tradedate trddt datadate caldt yyyymmdd period datum data fecha
        dato päivä päivämäärä tarih tanggal ngày дата pregão séance handelstag ημερομηνία 日期 交易日 年月日 日付
        日時 取引日 基準日 날짜 일자 거래일 일시 تاريخ التاريخ תאריך วันที่""",
    "time": "time hour ts epoch unix zeit uhrzeit heure hora ora tijd tid czas saat время 时间 時間 時刻 시간",
    "year": "year yr jahr année año ano anno год 年 年份 년",
    "month": "month monat mois mes mese месяц 月 月份 월",
    "day": "day tag jour día dia giorno день 日 일",
    "event": """expiry expiration expire xpry maturity delivery listing update updated created modified download
        realtime ex record payment vencimento fälligkeit 到期 交割 上市 更新 限月 만기
        ann announce announced announcement publish published publication release released filing settle_date
        settlement_date declare declared publ disclosure 公告 发布 發布 披露 公表 発表 공시""",
    "identifier": "permno isin cusip sedol gvkey wkn",
    "ticker": """ticker symbol symb tckr code codigo secid ric instrument security stock pair contract scrip
        thscode windcode stkcd codneg ativo papel тикер 代码 代碼 代號 代号 合约 コード 종목코드 코드""",
    "currency": "usd eur gbp gbx jpy cny rmb hkd inr brl krw chf cad aud",
    "filler": """trade trading traded daily official the of de del di do da du am at in per unit eod today s dq tdd
        tr dly valuation rs 元 円 원 点 当日 单位 單位 值 値""",
}

# Languages that write 1.234,5: under one of their headers, 1.234 is not plainly a fraction.
COMMA_LANGUAGES = """datum data fecha dato tarih tanggal ngày дата schluss schlusskurs kurs cours clôture cierre precio
    fechamento preço último chiusura prezzo koers slot dernier zuletzt zamknięcie цена"""

MONTHS = """january januar jänner janvier enero janeiro gennaio januari styczeń stycznia ocak январь января
    february februar février febrero fevereiro febbraio februari luty lutego şubat февраль февраля
    march märz mrz maerz mars marzo março maart mrt marzec marca mart maret март марта
    april avril abril aprile kwiecień kwietnia nisan апрель апреля
    may mai mayo maio maggio mei maj maja mayıs май мая
    june juni juin junio junho giugno czerwiec czerwca haziran июнь июня
    july juli juillet julio julho luglio lipiec lipca temmuz июль июля
    august août agosto augustus augusti agustus sierpień sierpnia ağustos август августа
    september septembre septiembre setembro settembre wrzesień września eylül сентябрь сентября
    october oktober octobre octubre outubro ottobre październik października ekim октябрь октября
    november novembre noviembre novembro listopad listopada kasım ноябрь ноября
    december dezember décembre diciembre dezembro dicembre desember grudzień grudnia aralık декабрь декабря"""
