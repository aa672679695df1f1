import pytest

from app.settings import SetupError, load_settings


def test_a_tilde_in_the_data_folder_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert load_settings(data_dir="~/desk").data_dir == tmp_path / "desk"
    with pytest.raises(SetupError, match="whole path"):
        load_settings(data_dir="~no-such-user/desk")
