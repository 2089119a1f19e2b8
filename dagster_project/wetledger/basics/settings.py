"""inventory.toml."""

import re
import shlex
import tomllib
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, field_validator

from wetledger.basics.declarations import GAP_FILLING, WETLAND_USES, shared_columns, tables
from wetledger.basics.findings import BlockedError, Finding, Findings
from wetledger.basics.layers import MAPS, SAMPLE, ConfirmYears, Layer, Sample, SideFile, check_layers, sample_fault
from wetledger.basics.limits import LARGEST_SETTINGS, MOST_PROJECTED_YEARS, size
from wetledger.basics.mappings import Encoding, Mapping, Reading, Year
from wetledger.basics.words import closest, listed, quoted, suggest
from wetledger.basics.years import DataYears

SETTINGS_FILE = "inventory.toml"
_OF_TIMING = ("schedule", "time_zone", "settle_s", "on_failure", "keep_runs")  # which change no figure
_DEEPEST_SETTING = 20
CONVERSION_YEARS, _MOST_CONVERSION_YEARS = 20, 200
_NAMED_SCHEDULES = {
    "@hourly": "0 * * * *",
    **dict.fromkeys(["@daily", "@midnight"], "0 0 * * *"),
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    **dict.fromkeys(["@yearly", "@annually"], "0 0 1 1 *"),
}

Size = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    name: str
    # A file must give both. They are None where it is faulty.
    first_year: Year | None
    last_year: Year | None
    base_year: Year | None = None
    gwp: Literal["SAR", "AR4", "AR5", "AR6"] = "AR5"
    factor_set: Literal["wetlands-2013", "wetlands-2013-draft", "ipcc-2006"] = "wetlands-2013"
    doc_factor: Literal["printed", "components"] = "printed"
    indirect_n2o: bool = False
    conversion_years: int | dict[str, int] = CONVERSION_YEARS
    conversion_stocks: bool = False
    confirm_years: ConfirmYears = 1
    stays_drained: bool = False
    after_last_map: Literal["hold", "trend"] | None = None
    gap_filling: Literal["none", "interpolate"] = "none"
    land_area_ha: Size | None = None
    organic_soil_area_ha: Size | None = None
    area_tolerance_pct: Size = 0.01
    jump_pct: Size = 30.0
    recalculation_pct: Size = 10.0
    decimal_mark: Literal[".", ","] | None = None
    encoding: Encoding | None = None
    monte_carlo_draws: Annotated[int, Field(ge=100, le=200_000)] = 10_000
    monte_carlo_seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    shared_activity_errors: dict[str, Literal["years", "classes", "years_and_classes"]] = {}
    assess_removals_apart: bool = False
    previous_submission: str | None = None
    rows_are_complete: bool = False
    fvs_time_limit_s: Annotated[float, Field(gt=0, le=86_400)] = 600.0
    database_time_limit_s: Annotated[float, Field(gt=0, le=86_400)] = 600.0
    category_codes: Literal["ipcc-2006", "crt"] | None = None
    report_categories: Literal["ipcc-2006", "crt"] = "ipcc-2006"
    projection_year: Year | None = None
    restoration_targets: Literal["eu"] | None = None
    restoration_base_ha: Size | None = None
    report_by: list[str] = []
    source: list[Mapping] = []
    raw: dict[str, Reading] = {}
    maps: Annotated[dict[str, Layer], AfterValidator(check_layers)] = {}
    sample: list[Sample] = []
    emissions_map: bool = False
    schedule: str | None = None
    time_zone: str = "UTC"
    settle_s: Annotated[float, Field(ge=1, le=86_400)] = 60.0
    on_failure: list[str] = []
    keep_runs: Annotated[int, Field(ge=1)] | None = None

    @property
    def of_results(self) -> dict[str, Any]:
        return self.model_dump(exclude=set(_OF_TIMING))

    @property
    def without_timing(self) -> "Settings":
        return self.model_copy(update={name: Settings.model_fields[name].default for name in _OF_TIMING})

    @property
    def years_if_known(self) -> DataYears | None:
        """None if the file is faulty. The tables are then still checked, but for their years."""
        return DataYears(self.first_year, self.last_year) if self.first_year and self.last_year else None

    @property
    def data_years(self) -> DataYears:
        if self.years_if_known is None:
            raise BlockedError(f"{SETTINGS_FILE} does not give the inventory's years.")
        return self.years_if_known

    @property
    def trend_base_year(self) -> int:
        return self.base_year or self.data_years.first

    @property
    def is_projected(self) -> bool:
        return self.projection_year is not None

    @property
    def trend_end_year(self) -> int:
        return self.data_years.last

    @property
    def reported_year(self) -> int:
        """The year whose level is assessed."""
        return self.data_years.last

    @property
    def default_conversion_years(self) -> int:
        years = self.conversion_years
        return years if isinstance(years, int) else years.get("default", CONVERSION_YEARS)

    @property
    def conversion_years_by_use(self) -> dict[str, int]:
        """The periods that were set for single land uses. One for wetlands serves each kind that has none."""
        if isinstance(self.conversion_years, int):
            return {}
        own = {use: years for use, years in self.conversion_years.items() if use not in ("default", "wetlands")}
        of_wetlands = self.conversion_years.get("wetlands")
        return dict.fromkeys(WETLAND_USES, of_wetlands) | own if of_wetlands else own

    @field_validator("conversion_years", mode="before")
    @classmethod
    def _gives_periods(cls, given: object) -> object:
        periods = given if isinstance(given, dict) else {"default": given}
        known = ["default", *shared_columns()["land_use"].words, "wetlands"]
        for use, years in periods.items():
            if use not in known:
                raise ValueError(f"In conversion_years, {quoted(use)} is not a land use. {suggest(use, known)}")
            if type(years) is not int or not 1 <= years <= _MOST_CONVERSION_YEARS:
                raise ValueError(
                    f"conversion_years cannot be {quoted(years)}. Give a whole number from 1 to "
                    f"{_MOST_CONVERSION_YEARS}. You can also give a number for each land use, such as "
                    "{ default = 20, peat_extraction = 5 }."
                )
        return given

    @field_validator("shared_activity_errors")
    @classmethod
    def _names_tables(cls, shared: dict[str, str]) -> dict[str, str]:
        known = [*tables()[GAP_FILLING].columns["table"].words, "other_estimates"]
        if unknown := [name for name in shared if name not in known]:
            raise ValueError(f"{quoted(unknown[0])} is not an activity table. {suggest(unknown[0], known)}")
        return shared

    @field_validator("report_by", mode="before")
    @classmethod
    def _names_columns(cls, names: object) -> object:
        return [names] if isinstance(names, str) else names

    @field_validator("raw", mode="before")
    @classmethod
    def _names_files(cls, raw: object) -> object:
        if not isinstance(raw, dict):
            return raw
        for name in raw:
            if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or [*map(str.lower, raw)].count(name.lower()) > 1:
                raise ValueError(
                    f"{quoted(name)} cannot be the name of a raw table. Choose a unique name, such as parcels. "
                    "It must start with a letter, and have only letters, digits and underscores."
                )
            if name in cls.model_fields and name != "source":
                raise ValueError(
                    f"The setting {name} is below the line [raw], so it is read as a raw table. Move it above [raw]."
                )
        return {name: {"path": entry} if isinstance(entry, str) else entry for name, entry in raw.items()}

    @field_validator("schedule")
    @classmethod
    def _is_cron(cls, schedule: str) -> str:
        from cronsim import CronSim, CronSimError

        schedule = _NAMED_SCHEDULES.get(schedule.strip().lower(), schedule)
        try:
            if len(schedule.split()) != 5:
                raise CronSimError("it needs five fields")
            CronSim(schedule, datetime.now(UTC))
        except CronSimError as error:
            fix = 'Give the minute, hour, day, month and weekday. For example, "30 2 * * 1" means 02:30 on Mondays.'
            raise ValueError(f"{quoted(schedule)} is not a cron schedule ({str(error).lower()}). {fix}") from None
        return " ".join(schedule.split())

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, zone: str) -> str:
        if zone != "UTC" and zone not in (known := available_timezones()):
            raise ValueError(
                f"{quoted(zone)} is not the name of a time zone, such as Europe/Dublin. {suggest(zone, sorted(known))}"
            )
        return zone

    @field_validator("on_failure", mode="before")
    @classmethod
    def _in_words(cls, command: object) -> object:
        try:
            return _words_of(command) if isinstance(command, str) else command
        except ValueError as error:
            raise ValueError(
                f'on_failure cannot be read as a command: {error}. Write it as a list, such as ["program", "argument"].'
            ) from None


@dataclass(frozen=True)
class Options:
    """The few settings that some function reads, each under its name in `Settings`. It can read no other."""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(**{each.name: getattr(settings, each.name) for each in fields(cls)})


_NOTHING_GIVEN: dict[str, Any] = {"name": "", "first_year": None, "last_year": None}
NO_SETTINGS = Settings(**_NOTHING_GIVEN)


def read_settings(path: Path, findings: Findings) -> Settings:
    """Read the settings. Each faulty one is a schema error and is left out, so that other faults still show."""

    def report(message: str, row: int | None = None, setting: str | None = None) -> None:
        code = "setting_invalid" if setting else "settings_unreadable"
        findings.add(Finding("schema", message, code=code, file=SETTINGS_FILE, row=row, column=setting))

    try:
        if path.stat().st_size > LARGEST_SETTINGS:
            report(
                f"The file is larger than {size(LARGEST_SETTINGS)}, which is the limit for settings. "
                "Check that it is the right file."
            )
            return NO_SETTINGS
        text = decode_text(path.read_bytes())
        given = tomllib.loads(text)
        _check_depth(given, _DEEPEST_SETTING)
    except FileNotFoundError:
        report("The file is missing. Create it with name, first_year and last_year, or run `wetledger init`.")
        return NO_SETTINGS
    except UnicodeError:
        report("The file is not UTF-8 text. Save it again as UTF-8.")
        return NO_SETTINGS
    except RecursionError:
        report("The file has too many levels of lists or tables inside each other. Look for extra brackets.")
        return NO_SETTINGS
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        report(
            f'The file is not valid TOML: {error}. Write each setting only once, in the form gwp = "AR5" or last_year '
            "= 2024.",
            int(line[1]) if line else None,
        )
        return NO_SETTINGS

    if isinstance(blocks := given.get("source"), list):
        starts = [text.count("\n", 0, found.end()) + 1 for found in re.finditer(r"(?m)^\s*\[\[\s*source\s*]]", text)]
        given["source"] = []
        for number, block in enumerate(blocks):
            messages = _field_faults(Mapping, block).values()
            for message in messages:
                report(message, starts[number] if number < len(starts) else None, "source")
            given["source"] += [] if messages else [Mapping(**block)]
    elif "source" in given:
        report(
            "Start each source with the line [[source]], in double square brackets.", line_of("source", text), "source"
        )
        del given["source"]
    faults = _field_faults(Settings, given)
    if isinstance(given.get(SAMPLE), dict):
        faults[SAMPLE] = "Start each sample with the line [[sample]], in double square brackets."
    usable = _NOTHING_GIVEN | {name: value for name, value in given.items() if name not in faults}
    first, last = usable["first_year"], usable["last_year"]
    if first and last and first > last:
        faults["last_year"] = f"last_year ({last}) is before first_year ({first}). Correct the years."
        usable |= {"first_year": None, "last_year": None}
    elif first and last and not first <= usable.get("base_year", first) <= last:
        faults["base_year"] = f"base_year must be between first_year ({first}) and last_year ({last})."
        del usable["base_year"]
    if last and not last < usable.get("projection_year", last + 1) <= last + MOST_PROJECTED_YEARS:
        faults["projection_year"] = (
            f"projection_year must be 1 to {MOST_PROJECTED_YEARS} years after last_year ({last})."
        )
        del usable["projection_year"]
    elif usable.get("restoration_targets") and "projection_year" not in given:
        faults["restoration_targets"] = "restoration_targets applies only to a projection. Set projection_year too."
    if usable.get("emissions_map") and not given.get(MAPS):
        faults["emissions_map"] = (
            "emissions_map needs a land-cover map. Add [maps.land_cover], or remove emissions_map."
        )
        del usable["emissions_map"]
    settings = Settings(**usable)
    if fault := sample_fault(settings.sample, settings.maps):
        faults |= {} if MAPS in faults else {SAMPLE: fault}
        settings = settings.model_copy(update={SAMPLE: []})
    for setting, message in faults.items():
        report(message, line_of(setting, text), setting)
    return settings


def _check_depth(value: object, levels: int) -> None:
    """Raise RecursionError if lists and tables lie within each other to more than so many levels."""
    if levels < 0:
        raise RecursionError
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _check_depth(inner, levels - 1)


def _words_of(command: str) -> list[str]:
    """A backslash escapes only a space or a quotation mark, so that a Windows path stays whole."""
    quoted_or_not = r"""'[^']*'|\\[ "']|\\"""
    return shlex.split(re.sub(quoted_or_not, lambda found: "\\\\" if found[0] == "\\" else found[0], command))


def decode_text(content: bytes) -> str:
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    return re.sub(r"\r\n?", "\n", text)


def _field_faults(model: type[BaseModel], given: Any) -> dict[str, str]:
    try:
        model.model_validate(given)
    except ValidationError as invalid:
        faults = {}
        for error in invalid.errors():
            name = str(error["loc"][0]) if error["loc"] else "source"
            if name == "raw" and error["type"] in ("missing", "extra_forbidden"):
                keys = listed(Reading.model_fields)
                faults[name] = (
                    f"{'.'.join(map(str, error['loc']))} is missing or unknown. "
                    f"An entry of [raw] can have these settings: {keys}."
                )
            elif error["loc"][1:] and name in (MAPS, SAMPLE) and error["type"] in ("missing", "extra_forbidden"):
                faults[name] = _misplaced(
                    error["loc"], Layer if name == MAPS else Sample, is_missing=error["type"] == "missing"
                )
            elif error["type"] == "missing":
                faults[name] = f"The setting {name} is missing. Add it."
            elif error["type"] == "extra_forbidden":
                near = closest(name, model.model_fields)
                fix = f'Did you mean "{near}"?' if near else f"The settings are {listed(model.model_fields)}."
                if name in Settings.model_fields:
                    fix = (
                        "It is below a [[source]] line, so it is read as part of that source. "
                        "Move it above the first [[source]]."
                    )
                faults[name] = f"{quoted(name)} is not a setting. {fix}"
            elif error["type"] == "value_error":
                faults[name] = str(error["ctx"]["error"])
                if name == MAPS and error["loc"][1:]:
                    faults[name] = f"In [maps.{error['loc'][1]}]: {faults[name]}"
            else:
                needs_number = error["type"] in ("int_type", "float_type") and isinstance(error["input"], str)
                wanted = error["msg"].replace("Input should", "The value should")
                fix = ", without quotation marks" if needs_number else ""
                faults[name] = (
                    f"{'.'.join(map(str, error['loc'])) or name} cannot be {quoted(error['input'])}. {wanted}{fix}."
                )
        return faults
    return {}


def _misplaced(place: tuple[int | str, ...], block: type[BaseModel], *, is_missing: bool) -> str:
    """Of a setting within a block."""
    name, known = str(place[-1]), (SideFile if place[3:] else block).model_fields
    near = closest(name, known)
    fix = f'Did you mean "{near}"?' if near else f"The settings allowed here are {listed(known)}."
    if name in Settings.model_fields:
        fix = "Move it to the top of the file."
    whole = ".".join(part for part in place if isinstance(part, str))
    return f"{whole} is missing. Add it." if is_missing else f"{whole} is not a setting. {fix}"


def line_of(setting: str, text: str, earlier: int = 0) -> int | None:
    """After so many `earlier` lines that have it."""
    found = next(islice(re.finditer(rf"^[ \t\[\"']*{re.escape(setting)}\b", text, re.MULTILINE), earlier, None), None)
    return text.count("\n", 0, found.start()) + 1 if found else None
