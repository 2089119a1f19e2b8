-- The largest of some `selected` terms, each with the first of the inventory's rows that its land comes from.
select
    measure, place.file, place.sheet, place.row, land.row_count, largest.stratum, future.table_name, future.cells, area_ha,
    largest.category, largest.flux, largest.gas, part, equation, guidance, tier, mass_t, co2e_t, value, largest.notation_key,
    reason, included_in, quantity, quantity_unit, quantity_formula, constant_label,
    list_transform(factors, lambda factor: struct_insert(factor, working := null::varchar)) as factors
from (from selected order by abs(value) desc, unit_id, term_id, row_id, move_id limit $limit) as largest
join projected_terms using (term_id) join projected_rows as future using (row_id) join projected_land as land using (unit_id)
join activity_rows as place on (place.table_name, place.position) = (land.table_name, land.position)
order by abs(value) desc, unit_id, term_id, row_id, move_id
