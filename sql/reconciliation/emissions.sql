with cells as (
    select
        year, category, flux, gas, fsum(mass_t) as mass_t, fsum(co2e_t) as co2e_t,
        fsum(gross_t) as gross_t, fsum(gross_co2e_t) as gross_co2e_t, bool_or(incomplete) as incomplete
    from ledger_sums group by all
)
select
    year, category, flux, gas,
    emissions.mass_t as reported_t,
    cells.mass_t as ledger_t,
    relative_gap(emissions.mass_t, cells.mass_t, gross_t) as mass_gap,
    relative_gap(emissions.co2e_t, cells.co2e_t, gross_co2e_t) as co2e_gap,
    (emissions.mass_t is not null)::integer + (notation_key is not null)::integer as numbers_and_keys,
    list_has_any(string_split(coalesce(notation_key, partial_keys, ''), ','), ['NE', 'C']) as marked_incomplete,
    incomplete is true as ledger_incomplete
from emissions full join cells using (year, category, flux, gas)
order by all
