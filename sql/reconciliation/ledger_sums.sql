-- Summed afresh from single rows, where the reports multiply classes' sums.
select
    year, category, subcategory, coalesce(flux, '') as flux, gas,
    fsum(mass_t) as mass_t,
    fsum(co2e_t) as co2e_t,
    fsum(abs(mass_t)) as gross_t,
    fsum(abs(co2e_t)) as gross_co2e_t,
    bool_or(notation_key in ('NE', 'C')) is true as incomplete
from (
    select year, category, subcategory, flux, gas, mass_t, co2e_t, notation_key from ledger
    union all by name
    select year, category, gas, notation_key from category_keys
)
group by all
