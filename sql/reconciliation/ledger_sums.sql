-- Summed afresh from the stored rows, where the reports use the sums that were made as the files were read.
with quantities as (
    select table_name, class_id, year, quantity_name, fsum(quantity) as quantity, fsum(abs(quantity)) as gross
    from row_quantities where quantity is not null group by all
),
masses as (
    select
        year, category, subcategory, flux, gas, notation_key,
        quantities.quantity * rate as mass_t, gross * abs(rate) as gross_t, gwp
    from terms left join quantities using (table_name, class_id, year, quantity_name) left join gwp using (gas)
)
select
    year, category, subcategory, coalesce(flux, '') as flux, gas,
    fsum(mass_t) as mass_t,
    fsum(mass_t * gwp) as co2e_t,
    fsum(gross_t) as gross_t,
    fsum(gross_t * gwp) as gross_co2e_t,
    bool_or(notation_key in ('NE', 'C')) is true as incomplete
from (from masses union all by name select year, category, gas, notation_key from category_keys)
group by all
