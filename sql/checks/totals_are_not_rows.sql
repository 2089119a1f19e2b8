-- A total that lacks a required cell is left out when its file is read. One that has them all would be counted.
with totals as (
    from activity_rows
    where amount > 0 and stratum[1] in ('t', 'T', 's', 'S', 'g', 'G')
        and regexp_full_match(lower(stratum), '(grand |sub-?)?(totals?|sum|summe|gesamt)\W*')
),
others as (
    select table_name, year, count(*) as size from activity_rows semi join totals using (table_name, year) group by all
)
select
    file, row, 'stratum' as "column", sheet, table_name as "table", stratum, year,
    format('"{}" is named like a total, and would be added to the other rows. Remove or rename it.', stratum) as message
from totals join others using (table_name, year) where size > 1
