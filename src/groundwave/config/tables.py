"""What the configuration says of a table of places, and the reading of that table."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, Self

from pydantic import Field, model_validator

from groundwave.config.filters import Filter
from groundwave.config.named_columns import NamedColumns
from groundwave.config.section import KeyProblem
from groundwave.errors import InputError
from groundwave.readers.tables.datums import DATUM, moved_to_wgs84
from groundwave.readers.tables.headers import Column
from groundwave.readers.tables.layout import MissingColumnError
from groundwave.readers.tables.other_positions import PLANE, with_positions
from groundwave.readers.tables.point_files import holds_points, read_points
from groundwave.readers.tables.reading import Purpose, make_table, read_table
from groundwave.readers.tables.sources import Source, read_source
from groundwave.readers.tables.table import Table

TABLE_KEYS = frozenset(
    ("table", "file", "path", "filter", "defaults", "sheet", "layer", "columns", "ignore")
)


class TableFile(NamedColumns):
    """A file with a row or a point for each place."""

    table: Path
    """CSV, .xlsx or .ods; or points in GeoJSON, a GeoPackage, a shapefile, KML, KMZ or GPX."""
    filter: Filter = Field(default_factory=lambda: Filter.model_validate({}))
    """For each column to test: a value, a list of values, or {min, max}. Also not, and within."""
    encoding: str | None = None
    """The code page of a text file that is not Unicode, such as windows-1250."""
    sheet: str | None = None
    """The sheet to read, in a workbook that has several."""
    layer: str | None = None
    """The layer or KML folder to read, in a file of points that has several."""
    crs: str | None = None
    """The system or datum of its coordinates, such as EPSG:32610 or NAD27. Overrides the file's."""

    misplaced: ClassVar = dict.fromkeys(("file", "path"), "did you mean table?")

    @model_validator(mode="after")
    def _keys_suit_the_file(self) -> Self:
        for key in ("sheet", "encoding") if holds_points(self.table) else ("layer",):
            if getattr(self, key) is not None:
                raise KeyProblem(key, f"has no meaning for {self.table}; remove it")
        return self

    def source(self) -> Source:
        return read_source(self.table, sheet=self.sheet, encoding=self.encoding, naming=self.naming)

    def rows(
        self, source: Source, choices: Sequence[Sequence[Column]], purpose: Purpose, max_rows: int
    ) -> Table:
        """Return the table by the first set of columns that it has, or else by X and Y."""
        errors, on_plane = [], source._replace(naming=source.naming.without(PLANE))
        for columns in choices[:1] if self.crs else choices:
            naming = on_plane.naming.without(
                [c for own in choices for c in own if c not in columns]
            )
            try:
                own = source._replace(naming=naming)
                return moved_to_wgs84(
                    read_table(own, [*columns, DATUM], purpose, max_rows=max_rows), self.crs
                )
            except InputError as error:
                errors.append(error)
                if not isinstance(error, MissingColumnError):
                    break
        is_first = len(errors) < 2 or isinstance(errors[-1], MissingColumnError)
        if is_first and (found := with_positions(source, choices[0], self.crs, max_rows)):
            if self.crs:
                return make_table(on_plane, *found, choices[0], purpose)
            return moved_to_wgs84(make_table(on_plane, *found, [*choices[0], DATUM], purpose), None)
        raise errors[0 if is_first else -1]

    def points(self, columns: Sequence[Column], purpose: Purpose, max_rows: int) -> Table | None:
        """Return the table in a file of points, or None for any other file."""
        if not holds_points(self.table):
            return None
        header, rows = read_points(self.table, self.layer, self.crs, max_rows, self.filter.columns)
        return make_table(
            Source(str(self.table), "", "feature", self.naming), "", header, rows, columns, purpose
        )
