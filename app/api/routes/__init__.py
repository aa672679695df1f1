"""One module for each resource."""

from app.api.routes import (
    backtests,
    blotters,
    health,
    history,
    jobs,
    page,
    quotes,
    tables,
    underlyings,
    valuations,
    versions,
)

# Routes are tried in order, and quotes are what is asked for most.
ROUTERS = (
    quotes.router,
    health.router,
    history.router,
    underlyings.router,
    tables.router,
    blotters.router,
    versions.router,
    backtests.router,
    valuations.router,
    jobs.router,
    page.router,
)
