-- Two tables can have the same flux, and describe it in different words.
with labels as (select flux, gas, format('"{}" ({})', min(description), flux) as subject from fluxes group by flux, gas),
left_out as (
    select year, category, flux, subject, partial_keys as keys, 'does not include the rows that are' as verb
    from emissions join labels using (flux, gas) where partial_keys is not null
    union all
    select year, category, flux, subject, notation_key, 'has no estimate and is reported as'
    from emissions join labels using (flux, gas) where list_has_any(string_split(notation_key, ','), ['NE', 'C'])
    union all
    select year, category, gas, gas, notation_key, 'has a part that notation_keys.csv declares as'
    from category_keys semi join terms using (year, category, gas) where notation_key in ('NE', 'C')
)
select
    category,
    format(
        '{} in {} {} {}. The totals that include this category are incomplete.',
        if(min(subject) = max(subject), min(subject), 'The flux ' || flux), category, verb, keys
    ) as message,
    list(year) as years
from left_out
group by category, flux, verb, keys
