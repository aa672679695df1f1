"""V0 networks that are trained on request and kept under their version."""

from sqlalchemy import Connection, select

from app.errors import Json
from app.store import artefacts
from app.store.database import insert_if_absent, iso_time, now
from app.store.pages import PageRequest, page
from app.store.schema import networks
from app.store.underlyings import Underlying


def key_of(terms: Json) -> str:
    """`terms` holds all that the network's prices depend on, besides its version."""
    return artefacts.fingerprint(terms)


def add(
    connection: Connection, underlying: Underlying, version: int, terms: Json, weights: bytes, diagnostics: Json
) -> None:
    """The first network stored for some terms stays, so that a quote never changes."""
    connection.execute(
        insert_if_absent(connection, networks).values(
            underlying_id=underlying.id,
            version=version,
            key=key_of(terms),
            terms=terms,
            diagnostics=diagnostics,
            created_at=now(connection),
            checksum=artefacts.checksum(weights),
            weights=weights,
        )
    )


def missing(connection: Connection, underlying: Underlying, version: int, wanted: list[Json]) -> list[Json]:
    own = select(networks.c.key).filter_by(underlying_id=underlying.id, version=version)
    stored = set(connection.scalars(own.where(networks.c.key.in_([key_of(terms) for terms in wanted]))))
    return [terms for terms in wanted if key_of(terms) not in stored]


def weights(
    connection: Connection, underlying: Underlying, version: int, key: str
) -> tuple[artefacts.Tensors, Json] | None:
    query = select(networks.c.weights, networks.c.checksum)
    row = connection.execute(query.filter_by(underlying_id=underlying.id, version=version, key=key)).first()
    if row is None:
        return None
    what = f"The network {key} of {underlying.symbol}'s version {version}"
    return artefacts.verified(row.weights, row.checksum, what, "Train a new version, or restore a backup.")


def listing(connection: Connection, underlying: Underlying, version: int, request: PageRequest) -> Json:
    query = select(*networks.c["key", "terms", "diagnostics", "created_at"])
    return page(
        connection,
        query.filter_by(underlying_id=underlying.id, version=version),
        networks.c.key,
        request,
        lambda row: row._asdict() | {"created_at": iso_time(row.created_at)},
    )
