create view emissions as
select
    year, category, flux, gas,
    total(mass_t) as mass_t,
    total(mass_t) * any_value(gwp.gwp) as co2e_t,
    keys_if_no_number(mass_t, notation_key) as notation_key,
    keys_left_out(mass_t, notation_key) as partial_keys,
    memo,
    bool_or(filled) as filled
from cells
join categories using (category)
left join gwp using (gas)
group by year, category, flux, gas, memo, categories.position
order by year, categories.position, flux nulls last, gas;
