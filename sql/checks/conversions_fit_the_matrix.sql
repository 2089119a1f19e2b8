-- The matrix may call the land unmanaged before its conversion, and a row may not know its origin.
with converted as (
    select
        class_id, year, quantity,
        if(land_use in ('peat_extraction', 'flooded_land', 'other_wetlands'), 'wetlands', land_use) as use,
        if(previous_land_use in ('peat_extraction', 'flooded_land', 'other_wetlands'), 'wetlands', previous_land_use) as origin
    from class_amounts semi join land_matrix using (year) where area_of = 'conversion' and quantity > 0
),
claimed as (
    select year, use, origin, fsum(quantity) as area_ha, arg_max(class_id, (quantity, class_id)) as class_id
    from converted where origin <> 'unknown' group by all
    union all
    select year, use, null, fsum(quantity), arg_max(class_id, (quantity, class_id)) from converted where origin <> use group by all
),
explained as (
    select claimed.*, (
        select if(bool_or(_key in ('NE', 'C', 'IE')), null, coalesce(fsum(moves.area_ha), 0)) from land_matrix as moves
        where moves.year = claimed.year and "to" = use and if(origin is null, "from" <> use, "from" in (origin, 'unmanaged'))
    ) as allowed
    from claimed
),
too_large as (
    from explained, settings where exceeds(area_ha, allowed, area_tolerance_pct)
    qualify origin is not null or count(origin) over (partition by year, use) = 0
)
select
    file, sheet, row, 'area_ha' as "column", table_name as "table", 'land_matrix' as other_table, year,
    format(
        'In {}, these rows convert {:,.2f} ha from {} to {}, but the land matrix has only {:,.2f} ha for this change. '
        || 'Give only the area that was converted in this year. Do not include land that was converted in earlier '
        || 'years.',
        year, area_ha, coalesce(origin, 'other uses'), use, allowed
    ) as message
from too_large join (select distinct class_id, year, table_name, file, sheet, row from largest_rows where rank = 1) using (class_id, year)
