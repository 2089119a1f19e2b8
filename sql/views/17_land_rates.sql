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
