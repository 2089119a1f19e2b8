-- The columns of `emissions`, for the baseline and each scenario.
create view projections as
select
    scenario, year, category, flux, gas, total(mass_t) as mass_t, total(mass_t) * any_value(gwp.gwp) as co2e_t,
    keys_if_no_number(mass_t, notation_key) as notation_key, keys_left_out(mass_t, notation_key) as partial_keys,
    memo, bool_or(filled) as filled
from projected_cells as cells join categories using (category) left join gwp using (gas)
group by cells.position, scenario, year, category, flux, gas, memo, categories.position
order by cells.position, year, categories.position, flux nulls last, gas;

-- Each scenario's total in each year, by the CRT's sectors and by gas. Memo items stay out.
create view projected_totals as
select
    scenario, year, coalesce(sector, 'total') as sector, coalesce(gas, 'all') as gas, total(mass_t * gwp.gwp) as co2e_t,
    keys_if_no_number(mass_t, notation_key) as notation_key, keys_left_out(mass_t, notation_key) as partial_keys
from (select *, coalesce(crt_category[1], '4') as sector from projected_cells)
join gwp using (gas) semi join (from categories where not memo) using (category)
group by position, scenario, year, cube (sector, gas)
order by position, year, grouping(sector), sector, grouping(gas), gas;

-- Each weight on a future row, joined to that row's terms. A blank move is the baseline, which all scenarios share.
create view projected_ledger as
select
    scenario, measure, move_id, unit_id, row_id, term_id, year, stratum, groups, category, crt_category, flux, gas,
    area_ha, weight, weight * quantity as quantity, weight * quantity * rate + 0::double as mass_t, notation_key
from projected_weights left join (select move_id, scenario, measure from projected_moves) using (move_id)
join (select unit_id, stratum, groups from projected_land) using (unit_id)
join projected_quantities using (row_id) join projected_terms using (term_id);
