-- A total that lacks a required cell is left out when its file is read. One that has them all would be counted.
-- A total is among the largest rows of its class. One named only in part like a total must also match the others.
with hinted as (
    select *, regexp_replace(lower(stratum), '(^|\PL)(sub-?)?(?:' || getvariable('total_words') || ')($|\PL)', '\1#\3') as marked
    from largest_rows where quantity > 0
),
named as (
    select hinted.*, land_use, marked <> lower(stratum) and regexp_full_match(marked, '(.*, )?(grand )?#[^\pL\d]*(, .*)?') as is_plain
    from hinted join class_amounts using (table_name, class_id, year, quantity_name)
    where marked <> lower(stratum) or regexp_matches(marked, '\b(global|world|all)\b')
),
sums as (
    select table_name, year, land_use, quantity, row_count
    from class_amounts join (select distinct table_name, class_id, year, row_count from terms) using (table_name, class_id, year)
    union all
    select table_name, year, land_use, -quantity, -1 from named
),
others as (
    select
        table_name, year, land_use, grouping(land_use) = 1 as is_of_table,
        total(quantity) as rest, sum(row_count) as size
    from sums group by grouping sets ((table_name, year), (table_name, year, land_use))
)
select distinct
    file, row, 'stratum' as "column", sheet, table_name as "table", stratum, year,
    format(
        'The name "{}" suggests that this row is a total, but it would be added to the other rows. Remove the row if '
        || 'it is a total. Otherwise, rename it.',
        stratum
    ) as message
from named join others using (table_name, year)
where (is_of_table or others.land_use = named.land_use)
    and if(is_plain, size > 0, size > 1 and abs(quantity - rest) <= 0.02 * rest)
