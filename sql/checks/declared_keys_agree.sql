select
    _file as file, _row as row, 'key' as "column", 'notation_keys' as "table", declared.category,
    format(
        '{} is declared {}, but the inventory has an estimate in it for {}. Remove this row, limit it to fewer '
        || 'categories, gases or years, or correct the activity data.',
        declared.category, key, string_agg(distinct flux_label, ', ' order by flux_label)
    ) as message,
    list(year) as years
from notation_keys as declared
join category_tree on ancestor = declared.category
join terms on terms.category = category_tree.category and terms.gas = coalesce(declared.gas, terms.gas)
join (
    select table_name, flux, gas, format('"{}" ({})', description, flux) as flux_label from fluxes
) as labels on (labels.table_name, labels.flux, labels.gas) = (terms.table_name, terms.flux, terms.gas)
where key in ('NO', 'NA') and mass_t is not null
    and year between coalesce(from_year, year) and coalesce(to_year, year)
group by _file, _row, declared.category, key
union all
select
    later.file, later.row, 'key', 'notation_keys', min(category),
    format(
        'This row and row {} give different notation keys to {}. Remove one row, or limit it to fewer categories, '
        || 'gases or years.',
        earlier.row, min(category)
    ),
    list(year)
from declared_keys as later join declared_keys as earlier using (year, category, gas, rank)
where rank = 1 and earlier.row < later.row and earlier.notation_key <> later.notation_key
group by later.file, later.row, earlier.row
union all
-- Left as a warning, such a key would leave the totals looking complete.
select
    _file, _row, 'category', 'notation_keys', declared.category,
    format(
        'Every subcategory of {} has activity data or its own notation key, so this {} would not appear in any table. '
        || 'Give the key to the subcategories that are incomplete.',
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
