"""Every kind of job. The names are stored, and shown to users."""

from app.jobs.handlers.backtest import run_backtest
from app.jobs.handlers.contract_networks import train_contract_networks
from app.jobs.handlers.paper_networks import train_paper_networks
from app.jobs.handlers.training import train_version
from app.jobs.task import JobHandler
from app.quoting.contracts.spliced_networks import CONTRACT_NETWORKS
from app.quoting.paper_networks import PAPER_NETWORKS
from app.store.backtests import BACKTEST
from app.store.jobs import TRAINING

KINDS: dict[str, JobHandler] = {
    TRAINING: train_version,
    PAPER_NETWORKS: train_paper_networks,
    CONTRACT_NETWORKS: train_contract_networks,
    BACKTEST: run_backtest,
}
