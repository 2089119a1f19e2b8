with summed as (
    select
        year, category, flux, gas, fsum(mass_t) as mass_t, fsum(co2e_t) as co2e_t,
        fsum(gross_t) as gross_t, fsum(gross_co2e_t) as gross_co2e_t, bool_or(incomplete) as incomplete
    from ledger_sums group by all
)
select
    year, category, flux, gas,
    emissions.mass_t as reported_t,
    summed.mass_t as ledger_t,
    relative_gap(emissions.mass_t, summed.mass_t, gross_t) as mass_gap,
    relative_gap(emissions.co2e_t, summed.co2e_t, gross_co2e_t) as co2e_gap,
    (emissions.mass_t is not null)::integer + (notation_key is not null)::integer as numbers_and_keys,
    list_has_any(string_split(coalesce(notation_key, partial_keys, ''), ','), ['NE', 'C']) as marked_incomplete,
    incomplete is true as ledger_incomplete
from (select * replace (coalesce(flux, '') as flux) from emissions) as emissions
full join summed using (year, category, flux, gas)
order by all
