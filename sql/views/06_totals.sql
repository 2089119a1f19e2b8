-- The inventory's total in each year, by gas and for all gases. Memo items stay out.
create view totals as
select
    year,
    coalesce(gas, 'all') as gas,
    case when grouping(gas) = 0 then total(mass_t) end as mass_t,
    total(mass_t * gwp.gwp) as co2e_t,
    keys_if_no_number(mass_t, notation_key) as notation_key,
    keys_left_out(mass_t, notation_key) as partial_keys,
    bool_or(filled) as filled
from cells
join categories using (category)
join gwp using (gas)
where not memo
group by grouping sets ((year, gas), (year))
order by year, grouping(gas), gas;
