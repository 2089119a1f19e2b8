-- Each land use's area at the start and the end of each year of the land matrix.
create view land_use_areas as
with moves as (
    select year, "from" as land_use, area_ha as initial_ha, 0 as final_ha, _file, _row from land_matrix
    union all
    select year, "to", 0, area_ha, _file, _row from land_matrix
),
first_rows as (select year, min({'file': _file, 'row': _row}) as place from land_matrix group by year)
select
    year, land_use, coalesce(total(initial_ha), 0) as initial_ha, coalesce(total(final_ha), 0) as final_ha,
    any_value(place).file as file, coalesce(min(_row) filter (_file = place.file), any_value(place).row) as row
from first_rows cross join (select distinct land_use from moves)
left join moves using (year, land_use)
group by year, land_use;

-- Whether one area is more than another, beyond the tolerance in the settings.
create macro exceeds(area, allowed, tolerance_pct) as area > allowed * (1 + tolerance_pct / 100) + 1e-6;
