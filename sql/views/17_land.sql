-- What a hectare of each stratum of the maps or samples adds to the total.
create view land_rates as
select
    table_name, stratum, year, total(co2e_t) / any_value(amount) as co2e_t_ha,
    keys_if_no_number(co2e_t, ledger.notation_key) as notation_key, keys_left_out(co2e_t, ledger.notation_key) as partial_keys
from (from ledger semi join land_strata using (table_name, stratum)) as ledger
join (select table_name, position, amount from activity_rows semi join land_strata using (table_name, stratum)) using (table_name, position)
semi join (from categories where not memo) using (category)
semi join gwp using (gas)
group by all;

-- What each cohort of a sample's plots gives each term.
create view cohort_quantities as
select term_id, sample, cohort, total(source_rows.quantity * of_row) as quantity
from (select *, area_ha / total(area_ha) over (partition by table_name, stratum, year) as of_row from sample_shares where area_ha > 0)
join row_quantities as source_rows using (table_name, stratum, year)
join terms using (table_name, class_id, year, quantity_name)
where terms.mass_t is not null
group by all;

create view estimate_parts as
select estimate_id, sample, cohort, cohort_quantities.quantity / terms.quantity as share
from cohort_quantities join terms using (term_id) join estimates using (term_id)
where terms.quantity <> 0;
