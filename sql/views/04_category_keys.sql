create view years as select unnest(range(first_year, last_year + 1))::integer as year from settings;

-- The next three are tables, not views: they are small, and most reports and rules read them.

-- Each year, category and gas that a method could fill.
create table cells_in_scope as
with recorded as (select distinct table_name from row_totals where is_event and rows_with_figures > 0),
by_flux as (select unnest(categories) as category, gas, table_name, is_event, scope from fluxes where scope <> 'not requested')
select
    year, category, gas,
    -- A year with no fire had none, provided that fires are recorded at all.
    bool_and((is_event and table_name in (from recorded)) or scope = 'no method') as is_only_events,
    bool_and(scope = 'no method') as has_no_method
from years, by_flux
-- A parent's own code is only for land of unknown origin, which need not exist.
where category not in (select parent from categories where parent is not null)
group by all;

-- The cells that each row of notation_keys.csv could fill. The most specific row has rank 1.
create table declared_keys as
with declared as (
    select *, (select count(*) from category_tree where category = notation_keys.category) as depth
    from notation_keys
),
cells as (
    select year, category, gas from cells_in_scope
    union
    -- Where there is no method, a key that names its category and gas is still shown.
    select year, category, gas from years, notation_keys
    where gas is not null and category not in (select parent from categories where parent is not null)
    union
    select year, category, of_fluxes.gas from years, notation_keys
    join (select unnest(categories) as category, gas from fluxes where scope = 'not requested') as of_fluxes using (category)
    where notation_keys.gas is null
),
filled as (select distinct year, category, gas, true as has_rows from terms)
select
    cells.year, cells.category, cells.gas, declared.key as notation_key, declared.reason, declared.included_in,
    _file as file, _sheet as sheet, _row as row,
    rank() over (
        partition by cells.year, cells.category, cells.gas
        order by depth desc, declared.gas is null, coalesce(from_year, to_year) is null
    ) as rank
from cells
join category_tree using (category)
left join filled using (year, category, gas)
join declared
    on declared.category = ancestor and coalesce(declared.gas, cells.gas) = cells.gas
    and cells.year between coalesce(from_year, cells.year) and coalesce(to_year, cells.year)
-- Beside rows, a key can only say that a part of this very category is missing or elsewhere.
where has_rows is null or (declared.category = cells.category and declared.key in ('NE', 'C', 'IE'));

-- The keys of whole categories: declared, or else NO for no event and NE for no rows.
create table category_keys as
select year, category, gas, notation_key, reason, included_in, file, sheet, row
from declared_keys
qualify row_number() over (partition by year, category, gas order by rank, row) = 1
union all by name
select
    year, category, gas,
    case when has_no_method then 'NA' when is_only_events or is_mapped or rows_are_complete then 'NO' else 'NE' end as notation_key,
    case
        when has_no_method then 'The 2006 Guidelines have no method for it.'
        when is_only_events then 'No event is recorded in this year.'
        when is_mapped then 'The maps or the sample have such land in other years, and none in this.'
        when rows_are_complete then 'There is no row, and inventory.toml says that the rows are complete.'
        else 'There is no activity row and no notation key.'
    end as reason
from cells_in_scope cross join settings
left join (
    select distinct category, gas, true as is_mapped from terms
    semi join (from activity_rows semi join land_strata using (table_name, stratum)) using (class_id)
) using (category, gas)
anti join terms using (year, category, gas)
anti join declared_keys using (year, category, gas);

-- All that a report adds up: the terms, and those keys, which have no flux.
create view cells as
select year, category, flux, gas, mass_t, notation_key, row_count, filled_rows > 0 as filled from terms
union all
select year, category, null, gas, null, notation_key, 0, false from category_keys;
