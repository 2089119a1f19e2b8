with ours as (from estimates where is_ours and co2e_t is not null and list_contains($categories, category) and year = (select last_year from settings))
select
    parameter as "Factor", applies_to as "Applies to",
    coalesce(formula || ' ' || unit, format('{:.6g} {}', value, unit)) as "Value",
    if(formula is null, format('{:.4g} to {:.4g}', lower, upper), null) as "Interval", tier::varchar as "Tier", reference as "Source"
from factors semi join (from term_factors semi join ours using (term_id)) using (factor_id)
where value is not null order by parameter, rowid
