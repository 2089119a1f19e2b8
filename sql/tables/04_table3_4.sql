create temporary view burning_lines as
with uses as (
    select category, position, replace(title, 'Burning in ', '') as name from categories where parent = '3C1'
),
origins (origin, pattern, step) as (
    values
        ('remaining', 'Burning in {0} Remaining {0}', 1), ('forest', 'Burning in Forest Land Converted to {0}', 2),
        ('other', 'Burning in Non Forest Land Converted to {0}', 3), ('unknown', 'Burning in Land of Unknown Origin Converted to {0}', 4)
),
-- The guidance splits all but forest land by origin.
lands as (
    select
        category || '.' || origin as line, category as parent, format(pattern, name) as title,
        position + step / 10 as position, origin = 'unknown' as optional
    from uses, origins where category <> '3C1a'
),
kinds (kind, title, step) as (values ('prescribed', 'Controlled Burning', 1), ('wildfire', 'Wildfires', 2))
select *, false as is_leaf from lands
union all
select line || '.' || kind, line, kinds.title, position + step / 100, optional, true
from (from lands union all by name select category as line, position, false as optional from uses where category = '3C1a'), kinds;

insert into table_lines by name
select 'table3_4' as table_id, * from lines_under('3C1');

insert into table_lines by name
select 'table3_4' as table_id, * exclude (is_leaf) from burning_lines;

insert into like_placements by name
with fires as (
    select
        *, (select any_value(category) from burnt as term where term.class_id = burnt.class_id and measure = 'mass') as burnt_in,
        case
            when coalesce(previous_land_use, land_use) = land_use or land like '3B4a%' then 'remaining'
            when previous_land_use = 'forest_land' then 'forest'
            when previous_land_use = 'unknown' then 'unknown'
            else 'other'
        end as origin
    from burnt
),
placed as (
    select fact_id, concat_ws('.', burnt_in, if(burnt_in = '3C1a', null, origin), kind) as line,
        if(is_of_soil or gas <> 'CH4', gas, gas || '_biomass') as gas
    from fires
    union all
    select fact_id, burning_lines.line, unnest(if(gas = 'CO2', [gas, null], [gas]))
    from like_facts join burning_lines on starts_with(burning_lines.line, category)
    where measure = 'key' and is_leaf
)
select 'table3_4' as table_id, fact_id, line, coalesce(lower(gas), 'area') as "column", if(gas is null, 1, 1 / 1000) as scale
from placed;
