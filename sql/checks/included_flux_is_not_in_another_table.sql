-- Within a table an included flux becomes IE by itself. In another, only the stratum's name links the two.
with covering as (
    select term_id, unnest(includes) as flux, factors.file as factor_file, factors.row as factor_row
    from term_factors join factors using (factor_id)
),
covered as (
    select distinct year, stratum, gas, covering.flux, table_name as other_table, category as held_in, factor_file, factor_row
    from covering join ledger using (term_id)
    where mass_t is not null and covering.flux not in (select flux from fluxes where table_name = ledger.table_name)
)
select distinct
    file, row, 'stratum' as "column", sheet, table_name as "table", other_table, stratum, year, category,
    format(
        '"{}" ({}) on "{}" is counted twice, because the factor in {} row {} already includes it in {}. Add a factor '
        || 'for {} on this stratum with the value IE, or clear the includes cell of that row.',
        description, flux, stratum, factor_file, factor_row, held_in, flux
    ) as message
from ledger join covered using (year, stratum, gas, flux)
join (select table_name, flux, gas, description from fluxes) using (table_name, flux, gas)
where mass_t <> 0
