select
    file, sheet, min(row) as row, 'carried_over_amount' as "column", table_name as "table", year,
    format(
        'In {}, {:,} of these rows still have the amount that was carried over from the year before. '
        || 'Type each new amount over the old one. If an amount has not changed, clear its cell in this column.',
        year, count(*)
    ) as message
from carried_over group by file, sheet, table_name, year
