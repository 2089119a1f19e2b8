-- This inventory's part of every figure that uncertainty and key categories are assessed on.
with from_ledger as (select year, category, gas, fsum(co2e_t) as t, fsum(gross_co2e_t) as gross_t from assessed_sums group by all),
levels as (
    select last_year as year, category, gas, fsum(last_t) as t, fsum(abs(last_t)) as gross_t
    from key_categories, settings where assessment = 'level' and approach = 1 group by all
)
select
    year, category, gas, approach, co2e_t as reported_t, from_ledger.t as ledger_t, other_estimates_t,
    -- A code of theirs may be a parent of ours, and then holds none of it.
    if(other_estimates_t = co2e_t, 0, relative_gap(
        co2e_t - coalesce(other_estimates_t, 0), from_ledger.t, from_ledger.gross_t + coalesce(abs(other_estimates_t), 0)
    )) as gap,
    relative_gap(co2e_t, coalesce(levels.t, co2e_t), greatest(levels.gross_t, from_ledger.gross_t)) as key_category_gap,
    (lower_t <= upper_t and isfinite(upper_t - lower_t)) is true as has_interval
from uncertainty left join from_ledger using (year, category, gas) left join levels using (year, category, gas)
order by all
