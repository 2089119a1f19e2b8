with left_out as (
    select year, category, flux, partial_keys as keys, 'leaves out rows that are' as verb
    from emissions where partial_keys is not null
    union all
    select year, category, flux, notation_key, 'has no number, only'
    from emissions where flux is not null and list_has_any(string_split(notation_key, ','), ['NE', 'C'])
    union all
    select year, category, gas, notation_key, 'has a part that notation_keys.csv declares'
    from category_keys semi join terms using (year, category, gas) where notation_key in ('NE', 'C')
)
select
    category,
    format('{} in {} {} {}, so every total above it is incomplete.', flux, category, verb, keys) as message,
    list(year) as years
from left_out
group by category, flux, verb, keys
