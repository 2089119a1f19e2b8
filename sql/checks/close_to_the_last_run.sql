-- Masses are compared, so that a new GWP set is no change. Only changes of 1% or more of the gross total count.
with before as (select year, category, gas, total(mass_t) as before_t from previous_emissions group by all),
after as (select year, category, gas, total(mass_t) as after_t from emissions group by all),
both_runs as (
    select
        year, category, gas, coalesce(before_t, 0) as before_t, coalesce(after_t, 0) as after_t, gwp.gwp,
        sum(greatest(abs(before_t), abs(after_t)) * gwp.gwp) over (partition by year) as gross_t
    from before full join after using (year, category, gas) join gwp using (gas)
    where year in (select year from before where before_t is not null) and year in (select year from after)
)
select
    category,
    format(
        '{0} in {1} differs from the last published run. The largest difference is in {2}: {3:,.2f} t {0} in that '
        || 'run, and {4:,.2f} t {0} in this run. Check that you intended this recalculation.',
        gas, category, arg_max(year, (abs(after_t - before_t), year)),
        arg_max(before_t, (abs(after_t - before_t), year)), arg_max(after_t, (abs(after_t - before_t), year))
    ) as message,
    list(year) as years
from both_runs, settings
where abs(after_t - before_t) > recalculation_pct / 100 * abs(before_t) and abs(after_t - before_t) * both_runs.gwp >= 0.01 * gross_t
group by category, gas
