"""The keys by which any table's columns are named."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from groundwave.config.section import Section, as_list
from groundwave.readers.tables.naming import Naming

Headers = Annotated[
    tuple[str, ...], BeforeValidator(as_list, json_schema_input_type=list[str] | str)
]


class NamedColumns(Section):
    columns: dict[str, str] = Field(default_factory=dict)
    """For a column of ours, the file's header for it, as in {power: Leistung (kW)}."""
    ignore: Headers = ()
    """The headers of columns that are to be passed over."""

    @property
    def naming(self) -> Naming:
        return Naming(self.columns, self.ignore)
