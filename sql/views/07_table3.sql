-- The AFOLU sectoral table of Annex 7A.2, in Gg, for every year.
create view table3 as
with members as (select line, unnest(members) as category from lines),
by_category as (
    select year, category, gas, notation_key, total(mass_t) as mass_t, bool_or(filled) as filled from cells group by all
),
by_gas as (
    select
        year, line, coalesce(gas, 'all') as gas,
        total(mass_t) / 1000 as gg,
        total(mass_t * gwp.gwp) / 1000 as co2e_gg,
        keys_if_no_number(mass_t, notation_key) as notation_key,
        keys_left_out(mass_t, notation_key) as partial_keys,
        bool_or(filled) as filled
    from by_category join members using (category) left join gwp using (gas)
    group by grouping sets ((year, line, gas), (year, line))
)
select
    year, line as category, title, parent,
    any_value(gg) filter (gas = 'CO2') as co2_gg,
    any_value(notation_key) filter (gas = 'CO2') as co2_key,
    any_value(gg) filter (gas = 'CH4') as ch4_gg,
    any_value(notation_key) filter (gas = 'CH4') as ch4_key,
    any_value(gg) filter (gas = 'N2O') as n2o_gg,
    any_value(notation_key) filter (gas = 'N2O') as n2o_key,
    any_value(gg) filter (gas = 'CO') as co_gg,
    any_value(notation_key) filter (gas = 'CO') as co_key,
    any_value(co2e_gg) filter (gas = 'all') as co2e_gg,
    any_value(notation_key) filter (gas = 'all') as co2e_key,
    any_value(partial_keys) filter (gas = 'all') as partial_keys,
    line in (
        select line from members where category in (select unnest(categories) from fluxes where scope <> 'not requested')
    ) as in_scope,
    bool_or(filled) is true as filled
from years cross join lines
left join by_gas using (year, line)
where line in (select line from members semi join (from category_tree where ancestor = '3') using (category))
group by year, line, title, parent, position
order by year, position;
