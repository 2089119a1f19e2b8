-- Each group's total. Its area is that of its soils, without what is burnt or converted on them.
with areas as (
    select "by", "group", year, total(group_quantities.quantity) as area_ha
    from group_quantities join class_amounts using (table_name, class_id, year, quantity_name)
    where area_of in ('organic_soil', 'other_soil') group by all
),
sums as (
    select
        position, "by", "group", year, total(mass_t * gwp.gwp) as co2e_t, keys_if_no_number(mass_t, notation_key) as notation_key,
        keys_left_out(mass_t, notation_key) as partial_keys, bool_or(filled) as filled
    from (
        from group_terms
        union all by name
        select position, "by", '(none)' as "group", year, category, gas, notation_key, false as filled
        from category_keys, (select distinct position, "by" from group_quantities)
    )
    join gwp using (gas) semi join (from categories where not memo) using (category) group by all
)
select sums.* exclude (position), area_ha from sums left join areas using ("by", "group", year)
order by position, "group" = '(none)', "group", year
