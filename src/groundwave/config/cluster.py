"""The `cluster:` section: where the work is done. It never changes a result."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from groundwave.config.section import Section

_NUMBER = r"(\d+(?:\.\d+)?) ?"
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def seconds(duration: object) -> float:
    """Return the seconds in a duration such as '90 s' or '2 h'."""
    match = re.fullmatch(_NUMBER + "(s|min|h|d)", str(duration).strip())
    if not match or float(match[1]) == 0:
        raise ValueError("give a time with its unit, such as 90 s, 30 min, 2 h or 1 d")
    return float(match[1]) * _SECONDS[match[2]]


def _duration(value: object) -> object:
    seconds(value)
    return value


def _memory(value: object) -> object:
    if not re.fullmatch(_NUMBER + "[MGT]i?B", str(value)):
        raise ValueError("give a size with its unit, such as 500 MB or 16 GB")
    return value


def _word(value: object) -> object:
    # These go into a job script, where a space or a line break would start something else.
    if not re.fullmatch(r"[\w.,:@/+-]+", str(value)):
        raise ValueError("give one word, of letters, digits and . , : @ / + - _")
    return str(value)


def _address(value: object) -> object:
    if not re.fullmatch(r"(\w+://)?[^\s/]+:\d{1,5}", str(value)):
        raise ValueError("give a host and a port, as in tcp://127.0.0.1:8786")
    return value


Address = Annotated[str, BeforeValidator(_address)]
Duration = Annotated[str, BeforeValidator(_duration)]
Memory = Annotated[str, BeforeValidator(_memory)]
Word = Annotated[str, BeforeValidator(_word)]


class TlsSettings(Section):
    """The PEM files with which to reach an existing scheduler."""

    ca_file: str = Field(description="The certificate authority that signed the scheduler's key")
    certificate: str = Field(description="This client's certificate")
    key: str | None = Field(None, description="Its private key, if not in the same file")


class SlurmSettings(Section):
    """Workers that the run submits to Slurm, and cancels when it ends."""

    interface: Word = Field(
        description="The network interface that joins the nodes, such as ib0; lo for one machine"
    )
    scheduler_interface: Word | None = Field(
        None, description="Its name on the machine that submits, where that differs"
    )
    jobs: int = Field(1, ge=1, le=10_000, description="How many jobs to submit")
    cores: int = Field(1, ge=1, le=1024, description="Cores for each job")
    memory: Memory = Field("4 GB", description="Memory for each job")
    walltime: Duration = Field("1 h", description="Time limit of a job; one that ends is replaced")
    partition: Word | None = None
    account: Word | None = None
    directives: tuple[str, ...] = Field((), description="Further #SBATCH options")
    setup: tuple[str, ...] = Field((), description="Shell lines to run before the worker starts")
    python: str | None = Field(None, description="Python on the nodes; by default, this one")
    tls: bool = Field(True, description="Encrypt and authenticate, with keys made for the run")


class ClusterSettings(Section):
    """The run uses this machine's cores unless a scheduler or `slurm` is named here."""

    scheduler: Address | None = Field(None, description="Address of an existing dask scheduler")
    scheduler_file: str | None = Field(
        None, min_length=1, description="The JSON file that a scheduler wrote"
    )
    tls: TlsSettings | None = None
    slurm: SlurmSettings | None = None
    timeout: Duration | None = Field(
        None, description="How long to wait for a scheduler or a worker: 30 s, or 1 h on Slurm"
    )
    batch_size: int | None = Field(
        None, ge=1, le=10_000, description="Radials in one task; by default, from their cost"
    )
    shared_files: bool | Literal["auto"] = Field(
        "auto", description="Whether workers see the terrain and output; auto finds out"
    )

    _client: Any = PrivateAttr(None)

    @classmethod
    def lent(cls, client: Any, configured: "ClusterSettings") -> Self:
        """Return the settings for a dask client that a program lends, in place of any other."""
        kept = configured.model_dump(include={"timeout", "batch_size", "shared_files"})
        settings = cls.model_validate(kept)
        settings._client = client
        return settings

    @property
    def client(self) -> Any:
        return self._client

    @property
    def is_local(self) -> bool:
        return not (self.scheduler or self.scheduler_file or self.slurm or self.client)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        given = [key for key in ("scheduler", "scheduler_file", "slurm") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each name a cluster; keep one")
        return self

    @property
    def timeout_seconds(self) -> float:
        """The time to wait for a scheduler or a worker. A Slurm queue takes its time."""
        return seconds(self.timeout or ("1 h" if self.slurm else "30 s"))
