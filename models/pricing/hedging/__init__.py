"""What is left when a contract is hedged at every close, and the two sides of a quote that follow from it.

    cost = the present value of the payoff, less that of the hedge's gains
    bid, ask = price -+ (trading_cost turnover + sharpe sqrt(years) standard deviation of the cost)

This is the good-deal bound of Cochrane and Saa-Requejo (2000), to first order. docs/two-way.md explains it.

Hedges are counted in the fair price X, which is the price over its forward and starts at 1. A holding h then gains
h (X' - X) in present value, net of carry and dividends, and changing it trades a present value of |change in h| X.
"""
