"""Draft the next migration from the changes to app/store/schema.py: `python -m migrations "Add a note to jobs."`"""

import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from alembic import command

from app.store.database import Database, sqlite_url
from app.store.migrate import alembic_config, known_revisions, migrate


def draft(message: str) -> None:
    with TemporaryDirectory() as folder, closing(Database(sqlite_url(Path(folder, "scratch.sqlite")))) as database:
        migrate(database)
        with database.read() as connection:
            number = f"{int(known_revisions()[-1]) + 1:04}"
            command.revision(alembic_config(connection), message, autogenerate=True, rev_id=number)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draft(sys.argv[1])
