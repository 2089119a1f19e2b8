-- Section 7.2.1.5. The land's carbon stays with the land; its CH4 and N2O are Waste's.
with waste as (select distinct year, stratum, gas, category from ledger where category like '4D%' and mass_t > 0)
select
    file, row, 'stratum' as "column", sheet, table_name as "table", 'constructed_wetlands' as other_table, stratum, year,
    format(
        '"{}" is a constructed wetland. The inventory reports its {} in {}, and this row estimates the same emissions '
        || 'again as land. Enter IE as the area of this row, or enter IE for these fluxes in factors.csv.',
        stratum, string_agg(distinct gas, ' and ' order by gas), min(waste.category)
    ) as message
from ledger join waste using (year, stratum, gas)
where mass_t <> 0 and ledger.category not like '4D%'
group by file, row, sheet, table_name, stratum, year
