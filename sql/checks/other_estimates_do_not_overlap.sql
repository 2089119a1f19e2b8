with given as (from other_estimates where co2e_t is not null),
matched as (
    select given.*, terms.category as ours
    from given
    join (select distinct year, category, gas from terms where mass_t is not null) as terms
        on terms.year = given.year and gas_code(given.gas) in (terms.gas, 'ALL')
    where remainder is distinct from 'yes' and (
        code(given.category) in (select code(ancestor) from category_tree where category = terms.category)
        or (
            is_finer(code(given.category), code(terms.category))
            and code(given.category) not in (select code(category) from categories)
        )
    )
),
memo as (select code(category) as code from categories where memo)
select
    _file as file, _row as row, 'category' as "column", _sheet as sheet, 'other_estimates' as "table", year,
    min(ours) as category,
    format(
        'This inventory also estimates {} in {} for {}. Remove this row, or take that part out and set remainder to yes.',
        gas, string_agg(distinct ours, ', ' order by ours), year
    ) as message
from matched
where code(category) not in (from memo)
group by _file, _row, _sheet, year, gas
union all
select
    _file, _row, 'category', _sheet, 'other_estimates', year, category,
    'Natural wetlands are a memo item, and belong in no national total. Remove this row.'
from given
where code(category) in (from memo)
union all
select
    _file, _row, 'category', _sheet, 'other_estimates', year, category,
    format('Row {} gives the same category and gas in another spelling. Remove one.', min(_row) over spelt)
from given
window spelt as (partition by year, spelling(category), gas_code(gas))
qualify _position > min(_position) over spelt
union all
select
    whole._file, whole._row, 'category', whole._sheet, 'other_estimates', year, whole.category,
    format(
        '{} includes {}, which row {} also gives. Remove the sum, or take its parts out and set remainder to yes.',
        whole.category, arg_min(part.category, part._row), min(part._row)
    )
from given as whole join given as part using (year)
where whole.remainder is distinct from 'yes' and gas_code(whole.gas) = gas_code(part.gas)
    -- A code with a title may be one of several splits, such as a fuel.
    and code(whole.category) = spelling(whole.category) and regexp_matches(whole.category, '^[0-9]')
    and is_finer(code(part.category), code(whole.category))
group by whole._file, whole._row, whole._sheet, year, whole.category
