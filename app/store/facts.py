"""Small values that the service writes once and keeps."""

from sqlalchemy import Connection, select

from app.store.database import insert_if_absent
from app.store.schema import facts


def recall(connection: Connection, name: str) -> str | None:
    value: str | None = connection.scalar(select(facts.c.value).filter_by(name=name))
    return value


def record(connection: Connection, name: str, value: str) -> bool:
    """False if the name already has a value, which then stays."""
    new = insert_if_absent(connection, facts).values(name=name, value=value).returning(facts.c.name)
    return connection.scalar(new) is not None
