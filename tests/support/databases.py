"""A database with no service around it."""

import numpy as np
from sqlalchemy import select

from app.jobs.handlers.training_requests import TrainingRequest, submit_training
from app.settings import Settings
from app.store import artefacts, claims, schema, underlyings, versions
from app.store.admission import Caller


def add_underlying(connection, symbol="ACME"):
    return underlyings.lock_or_create(connection, symbol)


def add_version(connection, symbol="ACME", diagnostics=None):
    """A row with no model in it."""
    trained = versions.VersionMetadata(1, "spliced", "constant", {"seed": 0}, {}, 252.0, 0.0, 0.0, 2, 5, True)
    weights = artefacts.pack({"zero": np.zeros(1)}, {})
    return versions.add(connection, add_underlying(connection, symbol), trained, weights, diagnostics or {}, {})


def claimed_job(connection, symbol="ACME"):
    job = submit_training(connection, add_underlying(connection, symbol), TrainingRequest(), Caller(Settings()))
    ticket = connection.scalar(select(schema.jobs.c.ticket).filter_by(id=job["id"]))
    return claims.claim(connection, claims.Ticket(job["id"], ticket))
