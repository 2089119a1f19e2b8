-- The method and factor codes of each of the CRT's categories, as its Summary 3 asks for them.
create view summary3 as
with of_terms as (
    select
        year, crt_category, gas, 'T' || terms.tier as method,
        case
            when factor_id is null then case when terms.tier = 1 then 'D' else 'CS' end
            when factors.tier = 1 then 'D'
            else 'CS'
        end as factor
    from terms semi join gwp using (gas)
    left join (from term_factors where scale <> 0) using (term_id) left join factors using (factor_id)
    where mass_t is not null
)
select
    year, crt_category as category, title, gas,
    string_agg(distinct method, ',' order by method) as methods, string_agg(distinct factor, ',' order by factor) as factors
from of_terms join crt_codes on crt_codes.category = crt_category
group by year, crt_category, title, position, gas order by year, position, gas;

-- The last year's emissions, lowest tier and largest first.
create view emissions_by_tier as
with counted as (from estimates where is_ours and not memo and co2e_t is not null and year = (select last_year from settings))
select
    year, tier, assessed as category, gas, flux, total(counted.co2e_t) as co2e_t,
    total(abs(counted.co2e_t)) / nullif(any_value(gross_t), 0) as share
from counted, (select total(abs(co2e_t)) as gross_t from counted)
group by year, tier, assessed, gas, flux order by tier, abs(total(counted.co2e_t)) desc, assessed, gas, flux;
