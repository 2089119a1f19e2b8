"""Turning FVS's stocks at each cycle into a change for each year."""

import re
from itertools import pairwise

from wetledger.basics.units import FVS_TO_T_HA
from wetledger.basics.words import listed, quoted, recognise, suggest
from wetledger.ingest.models.figures import Figure, ModelError, Output
from wetledger.ingest.models.fvs_files import COLUMNS, Case, Cases, Cycle

# Those that section 6.2.1.3 of the bulletin reports.
DEFAULT_POOLS = ("aboveground_live", "belowground_live", "standing_dead", "down_dead_wood", "shrub_herb")
# Litter and dead roots, which DNDC's soil carbon also holds.
IN_SOIL_POOLS = ("belowground_dead", "forest_floor")
_POOLS = (*DEFAULT_POOLS, *IN_SOIL_POOLS)
_GROWING = ("aboveground_live", "belowground_live")
_REPORT_ROUNDING = 0.051


def pools_named(text: str | None) -> tuple[str, ...]:
    if text is None or text.lower() == "all":
        return _POOLS if text else DEFAULT_POOLS
    names = [name for name in re.split(r"[,;|+]" if re.search(r"[,;|+]", text) else r"\s+", text) if name.strip()]
    if unknown := [name for name in names if not recognise(name, _POOLS)] or ([] if names else [text]):
        raise ModelError(
            f"{quoted(unknown[0].strip())} is not a carbon pool. {suggest(unknown[0], _POOLS)}", column="fvs_pools"
        )
    return tuple(pool for pool in _POOLS if recognise(pool, names))


def choose_case(cases: Cases, stand: str | None, wanted: str | None) -> Case:
    stands = list(dict.fromkeys(case.stand for case in cases))
    if (stand is None and len(stands) > 1) or (stand is not None and stand not in stands):
        fault = f"The FVS output has no stand {quoted(stand)}" if stand else "The FVS output has several stands"
        message = f"{fault}. Set fvs_stand to {listed(map(quoted, stands[:10]), 'or')}."
        if stand and stand.lstrip("0") in (known.lstrip("0") for known in stands):
            message += " A spreadsheet may have removed the zeros at the start of the stand's ID."
        raise ModelError(message, column="fvs_stand")
    of_stand = [case for case in cases if stand in (None, case.stand)]
    chosen = [case for case in of_stand if wanted in (None, case.management, case.case_id)]
    if len(chosen) != 1:
        fault = "Several FVS cases match this stand" if chosen else f"The stand has no case {quoted(wanted)}"
        managements = [case.management for case in of_stand]
        names = [
            case.management if managements.count(case.management) == 1 and case.management else case.case_id
            for case in of_stand
        ]
        raise ModelError(f"{fault}. Set fvs_case to {listed(map(quoted, names[:10]), 'or')}.", column="fvs_case")
    cycles = cases[chosen[0]] = sorted(cases[chosen[0]], key=lambda cycle: cycle.year)
    for earlier, later in pairwise(cycles):
        if earlier.year == later.year:
            raise ModelError(
                "This year appears twice for the stand. Give each FVS run its own MgmtID or CaseID.",
                later.place,
                "Year",
            )
    return chosen[0]


def unit_of(case: Case, cycles: list[Cycle], stated: str | None, report: Cases) -> str:
    """`report` is the .out file beside a database or an export, which counts only if it has the same stocks."""
    first = cycles[0]
    written = {case.unit} - {None} or {
        other.unit
        for other, of_other in report.items()
        if other.stand == case.stand
        and any(
            cycle.year == first.year and abs(cycle.carbon["total"] - first.carbon["total"]) <= _REPORT_ROUNDING
            for cycle in of_other
        )
    }
    units = {unit for unit in (*written, stated) if unit}
    if len(units) > 1:
        raise ModelError(
            f"fvs_unit is {stated or 'blank'}, but FVS's .out file says {listed(sorted(units - {stated}))}.",
            column="fvs_unit",
        )
    if not units:
        message = (
            f"FVS databases and exports do not record their unit. Set fvs_unit to {listed(FVS_TO_T_HA, 'or')}. "
            "You can also put the .out file of the same FVS run in the same folder as the output, with the same name."
        )
        raise ModelError(message, column="fvs_unit")
    return units.pop()


def yearly_stocks(cycles: list[Cycle], unit: str, pools: tuple[str, ...], years: range) -> Output:
    """A harvest or a fire comes at the start of its year. A cycle's growth is spread evenly over its years."""
    output, to_t_ha = Output(), FVS_TO_T_HA[unit]
    for cycle in cycles:
        if missing := [pool for pool in pools if cycle.carbon[pool] < 0]:
            raise ModelError(
                "FVS did not calculate this carbon pool. List the pools to use in fvs_pools, without this one.",
                cycle.place,
                COLUMNS[missing[0]],
            )
    opening = _before_disturbance(None, cycles[0], pools)
    earlier = None
    for this, following in pairwise(cycles):
        after, closing = _stock(this, pools), _before_disturbance(this, following, pools)
        growth = (closing - after) / (following.year - this.year)
        for year in range(this.year, following.year):
            start = opening if year == this.year else after + growth * (year - this.year)
            working = f"FVS, in {unit}: ({closing:,.6g} - {after:,.6g}) / {following.year - this.year} years of growth"
            places = [this.place, following.place]
            if year == this.year and _lost(this):
                working += f", less {opening - after:,.6g} that harvest or fire took from these pools"
                places = [*([earlier.place] if earlier else []), *places]
            if _lost(following):
                working += f". {closing:,.6g} is the stock before the harvest or fire of {following.year}"
            working += f". Pools: {', '.join(pools)}" + (f". Times {to_t_ha:.6g} for t C/ha" if to_t_ha != 1 else "")
            stocks = {
                "biomass_start_t_ha": start * to_t_ha,
                "biomass_end_t_ha": (after + growth * (year - this.year + 1)) * to_t_ha,
            }
            working += ". From {:,.6g} to {:,.6g} t C/ha".format(*stocks.values())
            output.figures[year] = {"modelled_biomass": Figure(stocks, working, tuple(places))}
        opening, earlier = closing, this
    if _lost(last := cycles[-1]) and last.year in years:
        message = (
            f"The harvest or fire of {last.year} is not estimated, because the FVS output has no carbon stock for a "
            "later year. Run FVS for one more cycle."
        )
        output.warnings.append((last.place, message))
    return output


def _stock(cycle: Cycle, pools: tuple[str, ...]) -> float:
    return sum(max(0, cycle.carbon[pool]) for pool in pools)


def _lost(cycle: Cycle) -> float:
    return cycle.carbon["removed"] + cycle.carbon["burnt"]


def _before_disturbance(earlier: Cycle | None, cycle: Cycle, pools: tuple[str, ...]) -> float:
    """FVS gives what left the whole stand, but not what moved between pools, as slash does.

    The stand's growth since the cycle before is known, and is credited to its live trees. With all pools it is exact.
    """
    if not _lost(cycle):
        return _stock(cycle, pools)
    known = earlier or cycle
    growth = _stock(cycle, _POOLS) + _lost(cycle) - _stock(known, _POOLS)
    chosen = tuple(pool for pool in _GROWING if pool in pools)
    live = _stock(known, _GROWING)
    return _stock(known, pools) + growth * (_stock(known, chosen) / live if live else bool(chosen))
