"""Named points, from the configuration and from tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from groundwave.inputs.base import nearest, shown, validated
from groundwave.inputs.headers import Column
from groundwave.inputs.product_settings import Receiver
from groundwave.inputs.tables import read_table
from groundwave.inputs.transmitters import Transmitter
from groundwave.inputs.units import ANGLE, FIELD_STRENGTH, FREQUENCY, LENGTH, format_frequency
from groundwave.solver.errors import InputError

MAX_RECEIVERS = 100_000
MAX_PATHS = 1_000_000  # receivers times every transmitter's frequencies

_COLUMNS = (
    Column("name", ("receiver", "receiver name", "point", "site", "location", "id")),
    Column("latitude", ("lat",), ANGLE, required=True),
    Column("longitude", ("lon", "long", "lng"), ANGLE, required=True),
    Column(
        "height", ("rx height", "antenna height"), LENGTH, qualifiers=("agl", "above", "ground")
    ),
    Column(
        "measured",
        ("measured field strength", "measured field", "measurement", "field strength", "field"),
        FIELD_STRENGTH,
    ),
    Column("transmitter", ("tx",)),
    Column("frequency", ("freq",), FREQUENCY),
)


def read_receivers(
    entries: Sequence[Receiver | Path], transmitters: Sequence[Transmitter] = ()
) -> tuple[Receiver, ...]:
    """Every receiver, in order. Given the transmitters, each measurement comes back with the
    folder of its transmitter and its frequency filled in."""
    placed: list[tuple[str, Receiver]] = []
    for index, entry in enumerate(entries):
        placed += _table(entry) if isinstance(entry, Path) else [(f"receivers[{index}]", entry)]
        if len(placed) > MAX_RECEIVERS:
            raise InputError(f"receivers has more than the limit of {MAX_RECEIVERS:,}")
    paths = len(placed) * sum(len(each.frequencies) for each in transmitters)
    if paths > MAX_PATHS:
        raise InputError(
            f"the receivers need {paths:,} paths, and the limit is {MAX_PATHS:,}; split the study"
        )
    return tuple(
        _with_signal(where, receiver, transmitters) if transmitters else receiver
        for where, receiver in placed
    )


def _table(path: Path) -> list[tuple[str, Receiver]]:
    table = read_table(path, _COLUMNS, max_rows=MAX_RECEIVERS)
    receivers = []
    for row in range(len(table)):
        data: dict[str, Any] = {"name": f"point {row + 1}"}
        for column in _COLUMNS:
            text = table.text(column.name, row)
            if column.required or (text and not column.quantity):
                data[column.name] = text
            elif text and column.quantity:
                data[column.name] = column.quantity.dump(table.number(column.name, row))
        where = table.where(row)
        try:
            receivers.append((where, validated(Receiver, data)))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return receivers


def _with_signal(where: str, receiver: Receiver, transmitters: Sequence[Transmitter]) -> Receiver:
    if receiver.measured is None:
        return receiver
    candidates = list(transmitters)
    if receiver.transmitter is not None:
        wanted = receiver.transmitter.casefold()
        candidates = [each for each in candidates if each.name.casefold() == wanted] or [
            each for each in candidates if each.folder.casefold() == wanted
        ]
        if not candidates:
            cure = nearest(receiver.transmitter, [each.name for each in transmitters])
            raise InputError(f"{where}: transmitter is {shown(receiver.transmitter)}; {cure}")
    signals = [(each, frequency) for each in candidates for frequency in each.frequencies]
    matching = [signal for signal in signals if receiver.frequency in (None, signal[1])]
    if receiver.frequency and not matching:
        used = ", ".join(map(format_frequency, sorted({frequency for _, frequency in signals})))
        raise InputError(
            f"{where}: frequency is {format_frequency(receiver.frequency)}; give one of {used}"
        )
    folders = list(dict.fromkeys(each.folder for each, _ in matching))
    if len(folders) > 1:
        raise InputError(
            f"{where}: the measurement could be of {shown(folders)}; give its transmitter"
        )
    if len(matching) > 1:
        raise InputError(
            f"{where}: {matching[0][0].name} has several frequencies; give the measured frequency"
        )
    return receiver.model_copy(update={"transmitter": folders[0], "frequency": matching[0][1]})
