-- Section 7.2.3. Tier 1 has no N2O on wet soil, so a number there is a measurement, which takes in any grazing.
with grazing as (from ledger where flux = 'nitrogen_n2o' and subcategory like 'grazing%' and mass_t > 0)
select
    grazing.file, grazing.row, 'stratum' as "column", grazing.sheet,
    grazing.table_name as "table", wet.table_name as other_table, stratum, year, grazing.category,
    format(
        '"{}" is also wet organic soil ({} row {}) with a national N2O factor, which may already include the N2O from '
        || 'grazing. Report this row as IE, included in {}. If the factor was measured on land without animals, add a '
        || 'waiver.',
        stratum, wet.file, wet.row, wet.category
    ) as message
from grazing join (from ledger where flux = 'rewetted_n2o' and mass_t > 0) as wet using (year, stratum)
