"""Which of a table's columns hold the dates, the prices, the tickers and the adjustment factors."""
