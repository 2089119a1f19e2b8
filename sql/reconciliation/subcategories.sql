select
    year, category, subcategory, flux, gas,
    subcategories.mass_t as reported_t,
    summed.mass_t as ledger_t,
    greatest(
        relative_gap(subcategories.mass_t, summed.mass_t, gross_t),
        relative_gap(subcategories.co2e_t, summed.co2e_t, gross_co2e_t)
    ) as gap,
    incomplete is true and subcategories.mass_t is not null and partial_keys is null as hides_a_gap
from subcategories
full join (from ledger_sums where subcategory is not null) as summed using (year, category, subcategory, flux, gas)
order by all
