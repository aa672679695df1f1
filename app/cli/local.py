"""Pricing a file with no service: the service's own upload, jobs and quote, on a database that is thrown away."""

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from sqlalchemy import URL

from app.errors import Json, RefusalError, shown
from app.intake import changes, uploads
from app.intake.requests import SettingsChange, UploadRequest
from app.jobs.handlers.training_requests import TrainingRequest
from app.jobs.task import Task
from app.quoting.cache import ModelCache
from app.quoting.chain import quote_chain
from app.quoting.pending import StartJobError
from app.quoting.requests import ChainRequest
from app.quoting.rows import plain
from app.reading import read_upload
from app.settings import Settings, load_settings
from app.store import jobs, underlyings
from app.store.admission import Caller
from app.store.database import Database
from app.store.migrate import migrate
from app.store.revisions import UploadedFile
from models.series import Report

Request = TypeVar("Request", bound=BaseModel)


def price_alone(
    symbol: str, body: bytes, *, upload: Json, market: Json, training: Json, chain: Json, report: Report
) -> Json:
    """The service's answer to the quote, with the warnings about the file first."""
    settings, symbol = load_settings(), _allowed(symbol)
    upload_request = _checked(UploadRequest, upload | {"train": False})
    training_request, chain_request = _checked(TrainingRequest, training), _checked(ChainRequest, chain)
    change = _checked(SettingsChange, market)
    reading = read_upload(body, upload_request.read_options())
    cache = ModelCache(settings.cache_megabytes)
    # Never the operator's KERNELQUOTE_DATABASE_URL or data folder.
    with (
        TemporaryDirectory(prefix="kernelquote-") as folder,
        closing(Database(URL.create("sqlite", database=str(Path(folder, "prices.sqlite"))))) as database,
    ):
        migrate(database)
        with database.write() as connection:
            source = UploadedFile.of(body, reading.read_as)
            uploaded, _ = uploads.store(connection, symbol, reading, source, upload_request, Caller(settings))
            if market:
                changes.change_settings(connection, symbol, change, False, Caller(settings))
        kind, request = jobs.TRAINING, training_request.model_dump(mode="json")
        while True:
            _run(database, cache, settings, symbol, kind, request, report)
            try:
                with database.read() as connection:
                    answer = quote_chain(connection, cache, symbol, chain_request)
            except StartJobError as needed:
                kind, request = needed.kind, needed.request
            else:
                answer = plain(answer if isinstance(answer, dict) else answer.run(lambda: report("simulation", 1.0)))
                later = [warning for warning in answer["warnings"] if warning not in uploaded["warnings"]]
                return answer | {"read_as": reading.read_as, "warnings": uploaded["warnings"] + later}


def _run(
    database: Database, cache: ModelCache, settings: Settings, symbol: str, kind: str, request: Json, report: Report
) -> None:
    # Imported only now, so that a file that is refused is refused at once.
    import torch

    from app.jobs.handlers.kinds import KINDS

    torch.set_num_threads(settings.worker_threads)
    with database.read() as connection:
        underlying = underlyings.get(connection, symbol)
    task = Task(database, cache, underlying, underlying.revision, request, settings.training_effort, report)
    publish = KINDS[kind](task)
    with database.write() as connection:
        publish(connection, underlying)


def _allowed(symbol: str) -> str:
    """The symbol is only a label here, so a file's name need not make a good one."""
    try:
        underlyings.symbol_key(symbol)
    except RefusalError:
        return "PRICES"
    return symbol


def _checked(kind: type[Request], options: Json) -> Request:
    try:
        return kind.model_validate(options)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            flag = f"--{fault['loc'][0]}".replace("_", "-") if fault["loc"] else ""
            where = f"{flag} {shown(fault['input'])} is refused: " if flag else ""
            faults.append(f"{where}{fault['msg'].removeprefix('Value error, ').rstrip('.')}.")
        raise RefusalError("invalid_request", " ".join(faults)) from None
