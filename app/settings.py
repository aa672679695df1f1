"""The operator's settings. Each is also the environment variable KERNELQUOTE_<NAME>."""

import os
from pathlib import Path
from typing import Any

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from models.errors import KernelquoteError

PREFIX = "KERNELQUOTE_"


class SetupError(KernelquoteError):
    """The service cannot run as it is configured."""

    code = "bad_setup"


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "kernelquote"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65535)
    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: SecretStr | None = None
    worker: bool = True
    demo: bool = False

    worker_threads: int = Field(default=1, ge=1, le=256)
    training_effort: float = Field(default=1.0, ge=0.01, le=100)
    stale_job_seconds: float = Field(default=20.0, ge=2)
    job_timeout_seconds: float = Field(default=3600.0, ge=1)

    max_queued_jobs: int = Field(default=10_000, ge=1)
    max_waiting_requests: int = Field(default=500, ge=1)
    cache_megabytes: int = Field(default=192, ge=1)

    def environment(self) -> dict[str, str]:
        """The environment in which a child process finds these same settings."""
        values = {
            PREFIX + name.upper(): value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            for name, value in self
            if value is not None
        }
        return {**os.environ, **values}


def load_settings(**flags: Any) -> Settings:
    """Flags that were given win over the environment."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = [f"{each['loc'][0]} ({PREFIX}{str(each['loc'][0]).upper()}): {each['msg']}" for each in error.errors()]
        raise SetupError(f"A setting is refused. {'; '.join(faults)}.") from None
