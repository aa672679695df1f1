from contextlib import closing

import pytest

from app.settings import Settings
from app.store.migrate import open_database


@pytest.fixture
def settings(tmp_path, new_database_url):
    return Settings(data_dir=tmp_path / "data", database_url=new_database_url())


@pytest.fixture
def database(settings):
    with closing(open_database(settings)) as opened:
        yield opened
