-- The splits of a category that a method's guidance asks for, such as SNAP codes.
create view subcategories as
select
    year, category, subcategory, flux, gas,
    total(mass_t) as mass_t,
    total(mass_t) * any_value(gwp.gwp) as co2e_t,
    keys_if_no_number(mass_t, notation_key) as notation_key,
    keys_left_out(mass_t, notation_key) as partial_keys,
    any_value(quality_rating) as quality_rating,
    memo,
    bool_or(filled_rows > 0) as filled
from terms
join fluxes using (table_name, flux, gas)
join categories using (category)
left join gwp using (gas)
where subcategory is not null
group by year, category, subcategory, flux, gas, memo, categories.position
order by year, categories.position, subcategory, flux, gas;
