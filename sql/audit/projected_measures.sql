-- What each measure changes in some `selected` terms, and the hectares of each stratum that it has moved so far.
select
    measure, file, sheet, "rows", stratum, total(area_ha) as area_ha, total(value) as value
from (select move_id, unit_id, total(value) as value from selected where move_id is not null group by all)
join (
    select move_id, unit_id, -total(area_ha) as area_ha from projected_weights
    where area_ha < 0 and row_id in (select row_id from projected_quantities join projected_terms using (term_id) where year = $year)
    group by all
) using (move_id, unit_id)
join projected_moves using (move_id) join (select unit_id, stratum from projected_land) using (unit_id)
group by move_id, measure, file, sheet, "rows", stratum order by move_id, abs(total(value)) desc, stratum
