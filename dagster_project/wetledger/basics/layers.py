"""The blocks of inventory.toml that give land by its histories: `[maps.<layer>]` and `[[sample]]`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from wetledger.basics.declarations import LEGEND, SAMPLE_STRATA, UNITS, Table, declared
from wetledger.basics.mappings import Shaping, Text, Texts, Year
from wetledger.basics.words import closest, quoted, slug

LAND_COVER, MAPS, SAMPLE = "land_cover", "maps", "sample"
YEAR_MARK = "{year}"
# The other columns of the tables that have one for each layer.
_RESERVED = ("year", "area_ha", "pixels", "from", "to", "from_year", "to_year")
_CHOOSING_ROWS = {"path", "member", "sheet", "database_table", "keep", "leave_out"}


class SideFile(Shaping):
    """A table that is no activity table, such as a legend."""

    path: Annotated[str, Field(min_length=1)]

    def check_against(self, table: Table) -> None:
        # Earlier releases took any name for a column of the user's own.
        declared_columns = {name: headers for name, headers in self.columns.items() if name in table.columns}
        Shaping.check_against(self.model_copy(update={"columns": declared_columns}), table)
        if self.add_up and not table.main_amounts:
            raise ValueError(f"add_up cannot be used for {self.path}, because its rows have no area. Remove add_up.")


Side = Annotated[SideFile, BeforeValidator(lambda given: {"path": given} if isinstance(given, str) else given)]
ConfirmYears = Annotated[int, Field(ge=1, le=100)]


class Classed(BaseModel):
    """What gives codes their meaning."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    legend: Side | None = None
    constants: dict[str, Text] = {}
    nodata: Texts = []
    confirm_years: ConfirmYears | None = None

    @field_validator("legend")
    @classmethod
    def _fits_a_legend(cls, legend: SideFile | None) -> SideFile | None:
        if legend:
            legend.check_against(declared(LEGEND))
        return legend

    @field_validator("constants")
    @classmethod
    def _names_columns(cls, constants: dict[str, str]) -> dict[str, str]:
        legend = declared(LEGEND)
        for name in constants:
            meant = legend.column_named(name) or closest(name, legend.columns, cutoff=0.8) or slug(name)
            if name in ("code", "name", *legend.refused_columns) or not meant:
                raise ValueError(f"{quoted(name)} cannot be a constant. Remove it from constants.")
            if meant != name:
                raise ValueError(f"Write the constant {quoted(name)} as {meant}.")
        return constants


class Layer(Classed):
    path: str | None = None
    years: dict[str, str] = {}
    layer: str | None = None  # of a GeoPackage
    field: str | None = None
    start_field: str | None = None
    pixel_m: Annotated[float, Field(ge=0.1, le=100_000)] | None = None
    background: Text | None = None
    clip: bool = False
    event: Literal["organic_soil_fires"] | None = None
    ignore_datum_shift: bool = False

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if bool(self.path) == bool(self.years):
            raise ValueError("A layer needs either path or years. Set exactly one of the two.")
        for year in self.years:
            if not re.fullmatch(r"[12]\d{3}", year):
                raise ValueError(
                    f"{quoted(year)} is not a year. Write the years like this: years = "
                    '{ 2000 = "a.tif", 2010 = "b.tif" }.'
                )
        if self.start_field and (self.years or YEAR_MARK in (self.path or "")):
            raise ValueError(
                "start_field cannot be used in a layer that has a file for each year. "
                "Remove start_field, or use one file for all years."
            )
        if self.clip and (self.event or self.background is not None or self.start_field):
            raise ValueError(
                "A layer with clip = true cannot have event, background or start_field. "
                "Remove those settings, or remove clip."
            )
        return self


class Sample(Classed):
    name: Annotated[str, Field(min_length=1)] | None = None
    units: Side
    strata: Side | None = None  # a file, or a layer's name
    area_ha: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None  # of a sample with no strata
    year: Year | None = None
    strata_year: Year | None = None

    @property
    def layer(self) -> str | None:
        return self.strata.path if self.strata and re.fullmatch(r"\w+", self.strata.path) else None

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if bool(self.strata) == bool(self.area_ha):
            raise ValueError(
                "A sample needs either strata or area_ha, which is the total area that its plots represent. "
                "Set exactly one of the two."
            )
        self.units.check_against(declared(UNITS))
        if self.strata:
            self.strata.check_against(declared(SAMPLE_STRATA))
        if not self.legend and not self.layer:
            raise ValueError("A sample needs a legend, which says what each reference class means. Set legend.")
        return self


def sample_names(samples: list[Sample]) -> list[str]:
    if len(samples) == 1:
        return [samples[0].name or SAMPLE]
    return [sample.name or f"{SAMPLE} {number}" for number, sample in enumerate(samples, 1)]


def sample_fault(samples: list[Sample], layers: dict[str, Layer]) -> str | None:
    if len({*(names := sample_names(samples)), MAPS}) <= len(names):
        return f'Each sample needs a different name, and the name cannot be "{MAPS}". Change the name of a sample.'
    if len({each.units.model_dump_json(include=_CHOOSING_ROWS) for each in samples}) < len(samples):
        return (
            "Two samples read the same sample units (plots), so their land would be counted twice. Remove one sample."
        )
    if len(named := [each.layer for each in samples if each.layer]) > 1:
        return (
            "Two samples take their strata from the maps, so the same land would be counted twice. Remove one sample."
        )
    for name in named:
        if name not in layers or layers[name].event or layers[name].start_field:
            return (
                f"strata is {quoted(name)}, which is not a file or a suitable map layer. "
                "Give the path of a file, or the name of a layer that has no event and no start_field."
            )
    return None


def check_layers(layers: dict[str, Layer]) -> dict[str, Layer]:
    """With the land cover first, and the others in their order."""
    if not layers:
        return layers
    if LAND_COVER not in layers:
        raise ValueError(
            f"Maps need a layer named {LAND_COVER}, which sets the grid for all other layers. Add [maps.{LAND_COVER}]."
        )
    for name, layer in layers.items():
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name.lower() in _RESERVED:
            raise ValueError(
                f"{quoted(name)} cannot be the name of a layer. Choose another name, such as peat. "
                "It must start with a letter, and have only letters, digits and underscores."
            )
        if [*map(str.lower, layers)].count(name.lower()) > 1:
            raise ValueError(
                f"Two layers have the name {quoted(name)}, and differ only in capital letters. Rename one layer."
            )
        own: dict[str, Any] = {"pixel_m": layer.pixel_m, "confirm_years": layer.confirm_years}
        if name == LAND_COVER:
            own = {"event": layer.event, "start_field": layer.start_field}
        for setting in (setting for setting, value in own.items() if value):
            place = "another layer" if name == LAND_COVER else f"[maps.{LAND_COVER}]"
            raise ValueError(f"[maps.{name}] cannot have {setting}. Move this setting to {place}.")
    return {LAND_COVER: layers[LAND_COVER]} | layers
