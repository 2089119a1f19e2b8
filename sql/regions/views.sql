-- Each group's part of each term.
create view group_terms as
select
    position, "by", "group", year, category, flux, gas, term_id, group_quantities.quantity * rate + 0::double as mass_t,
    notation_key, filled, group_quantities.quantity / nullif(terms.quantity, 0) as share
from group_quantities join terms using (table_name, class_id, year, quantity_name);

-- The key of a whole category is of no row, and so of no group.
create view emissions_by as
select
    "by", "group", year, category, flux, gas, total(mass_t) as mass_t, total(mass_t) * any_value(gwp.gwp) as co2e_t,
    keys_if_no_number(mass_t, notation_key) as notation_key, keys_left_out(mass_t, notation_key) as partial_keys,
    memo, bool_or(filled) as filled
from (
    from group_terms
    union all by name
    select position, "by", '(none)' as "group", year, category, gas, notation_key, false as filled
    from category_keys, (select distinct position, "by" from group_quantities)
) as cells
join categories using (category) left join gwp using (gas)
group by cells.position, "by", "group", year, category, flux, gas, memo, categories.position
order by cells.position, "group", year, categories.position, flux nulls last, gas;
