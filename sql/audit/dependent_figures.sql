select
    parts.*, parts.mass_t * gwp.gwp as co2e_t, whole.mass_t as figure_mass_t, memo
from (
    select
        year, category, flux, gas, total(mass_t) as mass_t, keys_if_no_number(mass_t, notation_key) as notation_key,
        coalesce(sum(row_count), 0)::bigint as term_count
    from reached group by all
) as parts
join (select year, category, flux, gas, mass_t from emissions) as whole
    on (whole.year, whole.category, whole.flux, whole.gas) is not distinct from (parts.year, parts.category, parts.flux, parts.gas)
join categories on categories.category = parts.category left join gwp on gwp.gas = parts.gas
order by parts.year, categories.position, parts.flux, parts.gas
