-- A stratum may change table between years. Only strata outside the largest table can be in two.
with land as (from activity_rows where area_of in ('organic_soil', 'other_soil', 'natural') and amount > 0),
sizes as (select table_name, count(*) as size from land group by all),
smaller as (from land where table_name <> (select arg_max(table_name, (size, table_name)) from sizes)),
shared as (from land semi join smaller using (year, stratum))
select
    later.file, later.row, 'stratum' as "column", later.sheet,
    later.table_name as "table", earlier.table_name as other_table, stratum, year,
    format(
        '"{}" also has an area in {} row {} for {}, so the land may be counted twice. Remove one of the rows. If they '
        || 'are for different land, give them different stratum names.',
        stratum, earlier.file, earlier.row, year
    ) as message
from shared as later join shared as earlier using (year, stratum)
where earlier.table_name < later.table_name
