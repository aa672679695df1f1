"""The operator's settings. Each is also the environment variable KERNELQUOTE_<NAME>."""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote

from pydantic import Field, SecretStr, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from models.errors import KernelquoteError

PREFIX = "KERNELQUOTE_"
_CLIENT_VARIABLES = "URL", "API_KEY"


class SetupError(KernelquoteError):
    """The service cannot run as it is configured."""

    code = "bad_setup"


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "kernelquote"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65535)
    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: SecretStr | None = None
    worker: bool = True
    demo: bool = False

    api_keys: SecretStr | None = None
    read_only_keys: SecretStr | None = None

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    worker_threads: int = Field(default=1, ge=1, le=256)
    training_effort: float = Field(default=1.0, ge=0.01, le=100)
    stale_job_seconds: float = Field(default=20.0, ge=2)
    job_timeout_seconds: float = Field(default=3600.0, ge=1)
    overtake_seconds: float = Field(default=10.0, ge=0)
    keep_jobs_days: float = Field(default=30.0, gt=0)

    max_queued_jobs: int = Field(default=10_000, ge=1)
    max_queued_networks: int = Field(default=1000, ge=1)
    max_networks_per_version: int = Field(default=5000, ge=1)
    max_waiting_requests: int = Field(default=500, ge=1)
    cache_megabytes: int = Field(default=160, ge=1)

    @field_validator("api_keys", "read_only_keys")
    @classmethod
    def _usable_keys(cls, written: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        keys = split_keys(written)
        if written is not None and not (keys and all(re.fullmatch("[!-~]+", key) for key in keys)):
            raise ValueError("write keys with commas between them, in ASCII and without spaces")
        if set(keys) & set(split_keys(info.data.get("api_keys"))):
            raise ValueError(f"one of these keys is also in {PREFIX}API_KEYS. Keep it in one list only")
        return written

    @field_validator("data_dir")
    @classmethod
    def _at_home(cls, folder: Path) -> Path:
        """Neither systemd nor `--data-dir=~/x` expands the tilde."""
        try:
            return folder.expanduser()
        except RuntimeError:
            raise ValueError("no such user has a home folder. Write the whole path") from None

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, written: str) -> str:
        return written.lower()

    def secrets(self) -> set[str]:
        """What no log may show."""
        url = self.database_url.get_secret_value() if self.database_url else ""
        passwords = [*re.findall("://[^:/]*:(.*)@", url), *re.findall("password=([^&]*)", url)]
        keys = [*split_keys(self.api_keys), *split_keys(self.read_only_keys)]
        return {*keys, *passwords, *map(unquote, passwords), os.environ.get("PGPASSWORD", "")} - {""}

    def environment(self) -> dict[str, str]:
        """The environment in which a child process finds these same settings."""
        values = {
            PREFIX + name.upper(): value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            for name, value in self
            if value is not None
        }
        return {**os.environ, **values}


def split_keys(written: SecretStr | None) -> list[str]:
    return [key.strip() for key in written.get_secret_value().split(",") if key.strip()] if written else []


def misspelt_variables() -> dict[str, str]:
    """Variables that nothing reads, each with the setting nearest to it."""
    known = [name.upper() for name in Settings.model_fields]
    written = {name.upper().removeprefix(PREFIX) for name in os.environ if name.upper().startswith(PREFIX)}
    near = {name: get_close_matches(name, known, n=1) for name in sorted(written - {*known, *_CLIENT_VARIABLES})}
    return {PREFIX + name: PREFIX + matches[0] for name, matches in near.items() if matches}


def load_settings(**flags: Any) -> Settings:
    """Flags that were given win over the environment."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        reasons = {str(each["loc"][0]): each["msg"].removeprefix("Value error, ") for each in error.errors()}
        faults = [f"{name} ({PREFIX}{name.upper()}): {reason}" for name, reason in reasons.items()]
        raise SetupError(f"A setting is refused. {'; '.join(faults)}.") from None
