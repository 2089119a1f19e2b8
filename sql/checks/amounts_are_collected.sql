select
    file, sheet, min(row) as row, 'carried_over_amount' as "column", table_name as "table", year,
    format(
        'In {}, the amount in {:,} of these rows is still the one that was copied from the year before. Replace each '
        || 'copied amount with the new amount. If an amount has not changed, clear the row''s cell in '
        || 'carried_over_amount.',
        year, count(*)
    ) as message
from carried_over group by file, sheet, table_name, year
