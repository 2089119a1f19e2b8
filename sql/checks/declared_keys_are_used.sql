select
    _file as file, _row as row, 'category' as "column", 'notation_keys' as "table", category,
    format(
        'This {} is not used. In the years of this row, {} already has activity data or a more specific notation key, '
        || 'or the inventory does not cover this gas in that category. Correct the row or remove it.',
        key, category
    ) as message
from notation_keys
where _row not in (select row from declared_keys where rank = 1)
