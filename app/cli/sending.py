"""Sending one file or a folder, and telling what became of each."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from app.cli import terminal
from app.cli.client import Client, underlying
from app.cli.digits import exact
from app.cli.failures import FAILED, NO_ANSWER, PARTLY_FAILED, NoAnswerError, explained, job_failure
from app.cli.files import files_in, read_file, symbol_of
from app.errors import Json, RefusalError, shown
from models.errors import KernelquoteError


@dataclass
class Upload:
    """`status` is stored, unchanged, checked (a dry run), skipped, refused or not sent. `error` may be the job's."""

    file: str
    symbol: str | None
    status: str = "not sent"
    answer: Json | None = None
    error: KernelquoteError | None = None

    @property
    def job(self) -> Json | None:
        return self.answer["job"] if self.answer else None

    def send(self, client: Client, body: bytes, query: Json) -> Json:
        code, self.answer = client.exchange("POST", f"{underlying(self.symbol or '')}/history", query, body)
        self.status = "checked" if query["dry_run"] else "stored" if code == 201 else "unchanged"
        return self.answer

    def row(self) -> Json:
        history, job = self.answer["history"] if self.answer else {}, self.job or {}
        return {
            "file": self.file,
            "symbol": self.symbol,
            "status": self.status,
            "revision": history.get("revision"),
            "rows": history.get("rows"),
            "last_date": history.get("last", {}).get("date"),
            "job": job.get("id"),
            "training": job.get("status"),
            "version": (job.get("result") or {}).get("version"),
            "warnings": " ".join(dict.fromkeys(each["code"] for each in self.answer["warnings"]))
            if self.answer
            else "",
            "error": self.error and self.error.code,
            "detail": self.error and explained(self.error),
            "bars": history.get("bars"),
        }


def send_file(client: Client, symbol: str, file: str, query: Json, wait: bool, *, as_json: bool, as_csv: bool) -> None:
    upload = Upload(file, symbol)
    answer = upload.send(client, read_file(file), query)
    terminal.warn(answer["warnings"])
    try:
        if wait and upload.job:
            answer["job"] = client.watch(upload.job)
            if answer["job"]["status"] != "succeeded":
                raise job_failure(answer["job"])
    except KernelquoteError as error:
        upload.error = error
        raise
    finally:
        # The history is stored whatever becomes of the training.
        terminal.emit(answer, [upload.row()], lambda: _show_file(upload.status, answer), as_json=as_json, as_csv=as_csv)


def _show_file(status: str, answer: Json) -> None:
    history, job = answer["history"], answer["job"]
    first, last = history["first"], history["last"]
    outcome = {"stored": f"stored as revision {history['revision']}", "checked": "read, and nothing stored"}
    dates = f" from {first['date']} to {last['date']}" if last["date"] else ""
    terminal.say(f"{answer['symbol']}: {outcome.get(status, status)}")
    terminal.say(
        f"{history['rows']:,} prices{dates}, the last {exact([last['price']])[0]}; "
        f"{history['steps_per_year']:.5g} steps a year"
    )
    # A service of release 0.1 does not count them.
    bars, opens, faulty = (history.get(name, 0) for name in ("bars", "opens", "faulty_bars"))
    if bars or opens or faulty:
        terminal.say(f"{bars:,} with a usable high and low, {opens:,} with a usable open, {faulty:,} with a faulty bar")
    terminal.say("Read as " + ", ".join(f"{name}={value}" for name, value in answer["read_as"].items() if value))
    if job and job["result"]:
        terminal.say(f"Trained version {job['result']['version']}")
    elif job:
        terminal.say(f"Training job {job['id']}: {job['status']}")


def send_folder(client: Client, folder: Path, query: Json, wait: bool, *, as_json: bool, as_csv: bool) -> int:
    """One bad file does not stop the others. Gives the exit status."""
    uploads = [Upload(path.name, symbol_of(path.name)) for path in files_in(folder)]
    wanted = [upload for upload in uploads if upload.symbol is not None]
    if not wanted:
        detail = f"{shown(folder, 200)} holds no price files. Name each after its symbol, as in AAPL.csv."
        raise RefusalError("no_files", detail)
    for upload in uploads:
        upload.status = "skipped" if upload.symbol is None else upload.status
    stopped = None
    try:
        with terminal.progress() as tell:
            _send_all(client, folder, wanted, query, tell)
            _await_all(client, [upload for upload in wanted if upload.job and wait], tell)
    except KernelquoteError as error:
        stopped = error
        for upload in wanted:
            if upload.status == "not sent" or (wait and upload.job and not upload.job["finished_at"]):
                upload.error = error
    finally:
        rows = [upload.row() for upload in uploads]
        terminal.emit({"items": rows}, rows, lambda: _show_folder(rows), as_json=as_json, as_csv=as_csv)
    for upload in uploads:
        terminal.warn(upload.answer["warnings"] if upload.answer else [], f"{upload.file}: ")
        if upload.error and upload.error is not stopped:
            terminal.note(f"error: {upload.file}: {explained(upload.error)}")
    if stopped:
        terminal.note(f"kernelquote: {stopped}")
    failed = sum(upload.error is not None for upload in wanted)
    terminal.note(f"{len(wanted) - failed} of {len(wanted)} files succeeded.")
    if failed < len(wanted):
        return PARTLY_FAILED if failed else 0
    return NO_ANSWER if isinstance(stopped, NoAnswerError) else FAILED


def _send_all(client: Client, folder: Path, uploads: list[Upload], query: Json, tell: terminal.Tell) -> None:
    files = Counter(str(upload.symbol).casefold() for upload in uploads)
    for done, upload in enumerate(uploads):
        tell(f"sending {upload.file}", done / len(uploads))
        try:
            if files[str(upload.symbol).casefold()] > 1:
                detail = f"Several files are named after {upload.symbol}, and none was sent. Keep one."
                raise RefusalError("repeated_symbol", detail)
            upload.send(client, read_file(str(folder.absolute() / upload.file)), query)
        except RefusalError as refusal:
            # Every later file would meet these too.
            if refusal.status in (401, 403, 429, 503, 507):
                raise
            upload.status, upload.error = "refused", refusal


def _await_all(client: Client, uploads: list[Upload], tell: terminal.Tell) -> None:
    for done, upload in enumerate(uploads):

        def tell_of_all(label: str, share: float, done: int = done) -> None:
            tell(f"{label} ({done + 1} of {len(uploads)})", (done + share) / len(uploads))

        assert upload.answer
        job = upload.answer["job"] = client.follow(upload.answer["job"], tell_of_all)
        if job["status"] != "succeeded":
            upload.error = job_failure(job)


def _show_folder(rows: list[Json]) -> None:
    names = {"File": "file", "Symbol": "symbol", "Status": "status", "Rows": "rows", "Bars": "bars"}
    terminal.table(
        {heading: [row[name] for row in rows] for heading, name in names.items()}
        | {
            "Last date": [row["last_date"] for row in rows],
            "Training": [f"version {row['version']}" if row["version"] else row["training"] for row in rows],
            "Notes": [row["error"] or row["warnings"] for row in rows],
        },
        left=("File", "Symbol", "Status", "Last date", "Training", "Notes"),
    )
