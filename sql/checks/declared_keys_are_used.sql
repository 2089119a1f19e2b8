select
    _file as file, _row as row, 'category' as "column", 'notation_keys' as "table", category,
    format(
        'This {} is not used: in its years, {} has no such gas in scope, or has rows or a more specific key throughout.',
        key, category
    ) as message
from notation_keys
where _row not in (select row from declared_keys where rank = 1)
