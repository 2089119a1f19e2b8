-- What each scenario changes in each group, in its last year. The groups are in the order of the columns.
with changes as (
    select scenario, unnest($columns::varchar[]) as "by", unnest(groups) as "group", mass_t * gwp.gwp as co2e_t
    from projected_ledger join gwp using (gas)
    where scenario is not null and category in (select category from categories where not memo)
        and year = (select projection_year from settings)
)
select scenario, "by", "group", if(abs(total(co2e_t)) > 1e-10 * total(abs(co2e_t)), total(co2e_t), 0) as change_t from changes group by all
