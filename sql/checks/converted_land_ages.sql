-- Converted land becomes remaining land after conversion_years. A change among kinds of wetland is no conversion.
with uses as (
    select distinct
        land_use, if(land_use in ('peat_extraction', 'flooded_land', 'other_wetlands'), 'wetlands', land_use) as use,
        coalesce((conversion_years_by_use::json ->> land_use)::integer, conversion_years) as period
    from (select unnest([land_use, previous_land_use]) as land_use from class_amounts), settings
),
conversions as (
    select class_amounts.*, now.use, was.use as origin, now.period
    from class_amounts join uses as now using (land_use) join uses as was on was.land_use = previous_land_use
    where now.use <> was.use and quantity > 0
),
lasting as not materialized (
    select *, area_of = 'trees' as are_trees from activity_rows
    where area_of in ('organic_soil', 'other_soil', 'trees') and not is_event and amount > 0
),
-- Only these strata are followed row by row, as there may be millions.
suspects as (
    select hash(stratum) as suspect from lasting semi join gap_suspects using (stratum)
    group by all having min(hash(land_use)) <> max(hash(land_use))
    union
    select hash(stratum) from lasting semi join (from conversions, settings where last_year - first_year >= period) using (class_id, year)
    group by all having max(year) - min(year) >= (select min(period) from conversions)
),
followed as (
    select
        lasting.*, uses.use, period, origin, lag(uses.use) over earlier as last_use, lag(year) over earlier as last_seen,
        (uses.use, origin) is distinct from lag((uses.use, origin)) over earlier as is_turn
    from (from lasting semi join suspects on suspect = hash(stratum)) as lasting join uses using (land_use)
    left join (select class_id, year, origin from conversions) using (class_id, year)
    window earlier as (partition by stratum, are_trees order by year, table_name)
),
spells as (
    select *, min(amount) over whole < max(amount) over whole as varies
    from (select *, max(year) filter (is_turn) over (partition by stratum, are_trees order by year) as since from followed)
    window whole as (partition by stratum, are_trees, since)
),
-- The years for which the land matrix has all the conversions that can still count.
covered as (
    select this.year, period
    from (select distinct year from land_matrix) as this, (select distinct year from land_matrix) as earlier, (select distinct period from uses)
    where this.year - earlier.year between 0 and period - 1 group by this.year, period having count(*) = period
),
-- Where land enters and leaves a stratum, the matrix is the better judge.
aged as (
    select table_name, file, sheet, row, stratum, year, since, period from spells
    where origin is not null and year - since >= period and not (varies and (year, period) in (select (year, period) from covered))
    union all
    select 'mineral_soils', _file, _sheet, _row, stratum, year, change_year, period from mineral_soils join uses using (land_use)
    where _class_id in (select class_id from conversions) and area_ha > 0 and year - change_year >= period
        and system_before is distinct from system
),
claimed as (
    select
        year, use, origin, area_of = 'trees' as are_trees, grouping(origin) = 1 as is_of_all, fsum(quantity) as area_ha,
        arg_max(class_id, (quantity, class_id)) as class_id, max(period) as period  -- kinds of wetland may differ in it
    from conversions semi join covered using (year, period) where area_of in ('organic_soil', 'other_soil', 'trees') and in_land_area
    group by grouping sets ((year, use, origin, are_trees), (year, use, are_trees))
),
explained as (
    select claimed.*, (
        select if(bool_or(_key in ('NE', 'C', 'IE')), null, coalesce(fsum(moves.area_ha), 0)) from land_matrix as moves
        where claimed.year - moves.year between 0 and period - 1 and "to" = use and "from" <> use
            and (is_of_all or "from" in (origin, 'unmanaged'))
    ) as allowed, area_tolerance_pct
    from claimed, settings where origin is distinct from 'unknown'
)
select
    arg_min(file, year) as file, arg_min(sheet, year) as sheet, arg_min(row, year) as row, 'previous_land_use' as "column",
    table_name as "table", stratum, list(year) as years,
    format(
        '"{}" has been reported as converted land since {}. After {} years, converted land becomes land remaining in '
        || 'its use, so leave previous_land_use blank from then on. If the stratum holds land that was converted more '
        || 'recently, add a waiver.',
        stratum, min(since), period
    ) as message
from aged group by table_name, stratum, period
union all
select
    file, sheet, row, 'previous_land_use', table_name, stratum, [year],
    format(
        '"{}" was {} in {} and is {} in {}, but its previous_land_use does not show this change. Correct '
        || 'previous_land_use.',
        stratum, last_use, last_seen, use, year
    )
from followed
where use <> last_use and year - last_seen between 1 and period and table_name <> 'flooded_land'
    and (origin is null or (year - last_seen = 1 and origin not in (last_use, 'unknown')))
union all
select
    arg_min(file, year), arg_min(sheet, year), arg_min(row, year), 'previous_land_use', arg_min(table_name, year), null, list(year),
    format(
        'The strata have {:,.2f} ha of {} converted from {}. In the {} years up to {}, the land matrix has only '
        || '{:,.2f} ha of this conversion. Correct the strata or the land matrix.',
        arg_min(area_ha, year), use, coalesce(origin, 'other uses'), period, min(year), arg_min(allowed, year)
    )
from (
    from explained where exceeds(area_ha, allowed, area_tolerance_pct)
    qualify not is_of_all or count(*) over (partition by year, use, are_trees) = 1
) join (select distinct class_id, year, table_name, file, sheet, row from largest_rows where rank = 1) using (class_id, year)
group by use, origin, are_trees, period
