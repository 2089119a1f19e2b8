select
    _file as file, _row as row, 'key' as "column", 'notation_keys' as "table", declared.category,
    format(
        '{} is declared {}, but {} has a number there. Narrow or remove this row, or correct the activity data.',
        declared.category, key, string_agg(distinct flux, ', ' order by flux)
    ) as message,
    list(year) as years
from notation_keys as declared
join category_tree on ancestor = declared.category
join terms on terms.category = category_tree.category and terms.gas = coalesce(declared.gas, terms.gas)
where key in ('NO', 'NA') and mass_t is not null
    and year between coalesce(from_year, year) and coalesce(to_year, year)
group by _file, _row, declared.category, key
union all
select
    later.file, later.row, 'key', 'notation_keys', min(category),
    format('This row and row {} give {} different keys. Remove one, or narrow it.', earlier.row, min(category)),
    list(year)
from declared_keys as later join declared_keys as earlier using (year, category, gas, rank)
where rank = 1 and earlier.row < later.row and earlier.notation_key <> later.notation_key
group by later.file, later.row, earlier.row
union all
-- Left as a warning, such a key would leave the totals looking complete.
select
    _file, _row, 'category', 'notation_keys', declared.category,
    format(
        'Every category beneath {} has rows or a key of its own, so this {} would not show. Name the incomplete ones.',
        declared.category, key
    ),
    list(year)
from notation_keys as declared
join category_tree on ancestor = declared.category
join terms on terms.category = category_tree.category and terms.gas = coalesce(declared.gas, terms.gas)
where key in ('NE', 'C') and _row not in (select row from declared_keys where rank = 1)
    and declared.category in (select parent from categories)
    and year between coalesce(from_year, year) and coalesce(to_year, year)
group by _file, _row, declared.category, key
