-- What the defaults would give for the fluxes that are NE in the last year, beside the limits of insignificance.
create view likely_levels as
with last_year as (from estimates where year = (select last_year from settings) and not memo),
national as (
    select case when bool_or(not is_ours and co2e_t is not null) then total(co2e_t) end as without_land_t
    from last_year where sector is distinct from '4'
),
likely as (
    select year, last_year.category, last_year.gas, last_year.flux, total(terms.quantity * default_rate * gwp.gwp) as likely_t
    from last_year join terms using (term_id, year) join gwp on gwp.gas = last_year.gas
    where terms.notation_key = 'NE' and terms.quantity * default_rate is not null group by all
)
select * exclude (position), abs(likely_t) < limit_t as is_below_limit from (
    select likely.*, case when without_land_t is null then null else least(0.0005 * without_land_t, 500000) end as limit_t, 0 as position from likely, national
    union all
    select year, 'total', 'all', null, total(abs(likely_t)), 0.001 * any_value(without_land_t), 1 from likely, national group by year
)
order by position, abs(likely_t) desc, category, gas, flux;
