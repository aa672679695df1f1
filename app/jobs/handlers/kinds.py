"""Every kind of job. The names are stored, and shown to users."""

from app.jobs.handlers.backfill import BACKFILL, backfill_bars
from app.jobs.handlers.backtest import run_backtest
from app.jobs.handlers.networks import train_networks
from app.jobs.handlers.training import train_version
from app.jobs.handlers.valuation import value_part
from app.jobs.task import JobHandler
from app.store.backtests import BACKTEST
from app.store.jobs import TRAINING, VALUATION
from models.methods import METHODS

KINDS: dict[str, JobHandler] = {
    TRAINING: train_version,
    **{method.network_job: train_networks for method in METHODS.values()},
    BACKTEST: run_backtest,
    BACKFILL: backfill_bars,
    VALUATION: value_part,
}
