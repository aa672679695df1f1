"""The declared schema. A test holds the migrations equal to it. Times are seconds since the Unix epoch."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
)

metadata = MetaData()

# SQLite numbers rows only for a key that is spelled INTEGER.
Serial = BigInteger().with_variant(Integer, "sqlite")
# PostgreSQL would otherwise sort by the server's locale, and lists would differ from SQLite's.
SortKey = Text().with_variant(Text(collation="C"), "postgresql")


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _owner(*, primary_key: bool) -> Column[str]:
    key = ForeignKey("underlyings.id", ondelete="CASCADE")
    return Column("underlying_id", Text, key, nullable=False, primary_key=primary_key)


# The one row that a quote reads. All that it points to is immutable, and so can be cached.
underlyings = Table(
    "underlyings",
    metadata,
    # Random, so that a symbol deleted and made again shares nothing with its past.
    Column("id", Text, primary_key=True),
    Column("key", SortKey, nullable=False, unique=True),
    _required("symbol", Text),
    _required("revision", Integer),
    _required("newest_version", Integer),
    Column("pinned_version", Integer),
    # Counts removals of old revisions and versions, so that every process drops its copies.
    _required("prunings", Integer),
    _required("created_at", Double),
    Column("market", Integer, nullable=False, server_default="0"),
)

markets = Table(
    "markets",
    metadata,
    _owner(primary_key=True),
    Column("number", Integer, primary_key=True),
    _required("format", Integer),
    _required("settings", JSON),
    _required("created_at", Double),
)

# Named by their content, and shared by all underlyings.
trading_days = Table(
    "trading_days",
    metadata,
    Column("id", Text, primary_key=True),
    _required("checksum", Text),
    _required("arrays", LargeBinary),
)

revisions = Table(
    "revisions",
    metadata,
    _owner(primary_key=True),
    Column("number", Integer, primary_key=True),
    _required("settings", JSON),
    _required("summary", JSON),
    _required("warnings", JSON),
    Column("read_as", JSON),
    _required("created_at", Double),
    _required("checksum", Text),
    _required("arrays", LargeBinary),
    # The file as sent, zlib-compressed. Null for a revision that only changed settings.
    Column("upload", LargeBinary),
    # Null where there is neither a calendar nor a holiday.
    Column("trading_days", Text),
)

versions = Table(
    "versions",
    metadata,
    _owner(primary_key=True),
    Column("number", Integer, primary_key=True),
    _required("revision", Integer),
    _required("method", Text),
    _required("state", Text),
    _required("settings", JSON),
    _required("learned_from", JSON),
    _required("steps_per_year", Double),
    _required("carry", Double),
    _required("training_seconds", Double),
    _required("created_at", Double),
    _required("checksum", Text),
    _required("weights", LargeBinary),
    _required("diagnostics", JSON),
    _required("loss_curves", JSON),
    # The defaults describe every version of release 0.1.
    Column("format", Integer, nullable=False, server_default="1"),
    Column("max_years", Integer, nullable=False, server_default="2"),
    Column("bars", Boolean, nullable=False, server_default=false()),
)

activations = Table(
    "activations",
    metadata,
    Column("number", Serial, primary_key=True),
    _owner(primary_key=False),
    _required("version", Integer),
    _required("reason", Text),
    _required("created_at", Double),
    Index("activations_by_underlying", "underlying_id", "number"),
)

networks = Table(
    "networks",
    metadata,
    Column("underlying_id", Text, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("key", SortKey, primary_key=True),
    _required("terms", JSON),
    _required("diagnostics", JSON),
    _required("created_at", Double),
    _required("checksum", Text),
    _required("weights", LargeBinary),
    ForeignKeyConstraint(
        ["underlying_id", "version"], ["versions.underlying_id", "versions.number"], ondelete="CASCADE"
    ),
)

backtests = Table(
    "backtests",
    metadata,
    _owner(primary_key=True),
    Column("number", Integer, primary_key=True),
    _required("revision", Integer),
    _required("settings", JSON),
    _required("created_at", Double),
    _required("report", JSON),
)

# No foreign key: whoever waits for a job must still see it end after its underlying is deleted.
jobs = Table(
    "jobs",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    _required("underlying_id", Text),
    _required("symbol", Text),
    _required("kind", Text),
    _required("request", JSON),
    _required("fingerprint", Text),
    _required("status", Text),
    _required("stage", Text),
    _required("progress", Double),
    Column("result", JSON),
    Column("error", JSON),
    _required("urgent", Boolean),
    # The newest revision when the job was claimed.
    Column("revision", Integer),
    # Rises whenever the job goes back on the queue. Only the holder of the current ticket may change the row.
    _required("ticket", Integer),
    _required("attempts", Integer),
    _required("created_at", Double),
    Column("enqueued_at", Double),
    Column("started_at", Double),
    Column("heartbeat_at", Double),
    Column("finished_at", Double),
    # Who asked for it: see admission.Caller.
    Column("caller", Text, nullable=False, server_default="no key"),
    # How many networks it trains.
    Column("networks", Integer, nullable=False, server_default="0"),
    # The valuation that it is a part of.
    Column("part_of", Text),
    Index("jobs_by_whole", "part_of"),
    Index("jobs_by_status", "status", "enqueued_at"),
    Index("jobs_by_underlying", "underlying_id", "status"),
)

# Kept only until a day after they end. The blobs are JSON, zlib-compressed.
valuations = Table(
    "valuations",
    metadata,
    Column("id", Text, primary_key=True),
    _required("format", Integer),
    _required("caller", Text),
    _required("outline", LargeBinary),
    Column("cancelled", Boolean, nullable=False, server_default=false()),
)

valuation_parts = Table(
    "valuation_parts",
    metadata,
    Column("valuation_id", Text, ForeignKey("valuations.id", ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True),
    _required("request", LargeBinary),
    Column("answer", LargeBinary),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    _required("heartbeat_at", Double),
)

# What the service does only once, such as loading the demo.
facts = Table(
    "facts",
    metadata,
    Column("name", Text, primary_key=True),
    _required("value", Text),
)
