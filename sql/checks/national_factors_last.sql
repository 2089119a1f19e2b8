-- A class whose flux loses its national factor for a parameter from one year to the next, because that factor ended.
with ending as (from factors, settings where national and to_year < last_year),
used as materialized (
    select class_id, year, flux, gas, factor_id, parameter, national
    from terms join term_factors using (term_id) join factors using (factor_id)
    where parameter in (select parameter from ending)
),
by_flux as (
    select class_id, year, flux, gas, min(category) as category, total(mass_t) as mass_t, any_value(class_amounts.quantity) as amount
    from terms join class_amounts using (table_name, class_id, year)
    where class_id in (select class_id from used) and class_amounts.quantity > 0 group by all
),
run_out as (
    select used.class_id, used.year + 1 as year, used.flux, used.gas, min(ending.row) as row, any_value(file) as file,
        flatten(list(includes)) as includes
    from used join ending on ending.factor_id = used.factor_id and ending.to_year = used.year
    anti join (from used where national) as later
        on (later.class_id, later.year, later.flux, later.parameter) = (used.class_id, used.year + 1, used.flux, used.parameter)
    group by all
),
-- The step is what the new year's own amount gives now, less what it would have given at the old rate.
steps as (
    select
        run_out.*, now.category, now.mass_t,
        (coalesce(now.mass_t, 0) - coalesce(before.mass_t, 0) * now.amount / before.amount) * gwp.gwp as step_t
    from run_out
    join by_flux as now on (now.class_id, now.year, now.gas) = (run_out.class_id, run_out.year, run_out.gas)
        and (now.flux = run_out.flux or list_contains(includes, now.flux))
    join by_flux as before on (before.class_id, before.year + 1, before.flux, before.gas) = (now.class_id, now.year, now.flux, now.gas)
    join gwp on gwp.gas = now.gas
    where now.mass_t is not null or before.mass_t is not null
)
select
    any_value(file) as file, min(row) as row, 'to_year' as "column", 'factors' as "table", year,
    if(min(category) = max(category), min(category), null) as category,
    format(
        'The national factor for {} ({}) ends in {}{}, so in {} {}. This changes the emissions by {}{:,.1f} t CO2e. '
        || 'Extend its to_year, or add a factor for the later years.',
        string_agg(distinct '"' || description || '"', ' and ' order by '"' || description || '"'), flux,
        year - 1, if(count(distinct row) > 1, format(' in {:,} rows', count(distinct row)), ''), year,
        if(count(mass_t) > 0, 'the default factor is used', 'there is no estimate'), if(total(step_t) > 0, '+', ''), total(step_t)
    ) as message
from steps join (select flux, gas, min(description) as description from fluxes group by all) using (flux, gas)
group by year, flux order by abs(total(step_t)) desc, year, flux
