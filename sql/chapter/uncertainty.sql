with levels as (
    select *, rowid, case
        when at_least and upper_t - lower_t <= 1e-9 * abs(co2e_t) then 'not stated'
        when lower_pct is null then format('{}{:,.2f} to {:,.2f} kt CO2e', if(at_least, 'at least ', ''), lower_t / 1000, upper_t / 1000)
        else format('{}{:+.1f}% to {:+.1f}%', if(at_least, 'at least ', ''), lower_pct, upper_pct)
    end as "interval"
    from uncertainty where year = (select last_year from settings) and list_contains($categories, category) and co2e_t <> 0
)
select
    category || if(one.other_estimates_t is null, '', ', with the rest of the national inventory') as "Category", gas as "Gas",
    one.co2e_t / 1000 as "kt CO2e", nullif(activity_pct, 0) as "Activity data %", nullif(factor_pct, 0) as "Factor %",
    one."interval" as "Approach 1", two."interval" as "Approach 2"
from (from levels where approach = 1) as one join (from levels where approach = 2) as two using (category, gas)
left join uncertainty_by_category using (category, gas)
semi join (select unnest([category, assessed]) as category, gas from estimates where is_ours and co2e_t is not null) using (category, gas)
order by one.rowid
