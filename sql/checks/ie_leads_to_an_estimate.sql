-- IE takes something out of the totals without marking them, so it must lead to an estimate, if by way of others.
with recursive
pointers as (
    select
        year, category, gas, ledger.included_in,
        coalesce(factors.file, ledger.file) as file, coalesce(factors.row, ledger.row) as row,
        if(factors.file is null, table_name, 'factors') as table_name, if(factors.file is null, stratum, null) as stratum
    from (from ledger where notation_key = 'IE' and included_in is not null) as ledger
    left join (from term_factors join factors using (factor_id) where notation_key = 'IE') as factors using (term_id)
    union
    select year, category, gas, included_in, file, row, 'notation_keys', null
    from category_keys where notation_key = 'IE' and included_in is not null
),
links as (select distinct year, category, gas, code(included_in) as target from pointers),
memo as (select code(category) from categories where memo),
in_scope as (select distinct code(ancestor) as target from category_tree semi join cells_in_scope using (category)),
-- Categories that this inventory says nothing of. Other sectors are not listed, so any well-formed code will do.
outside as (
    select year, target, gas from links
    anti join (select year, code(category) as target, gas from category_keys) using (year, target, gas)
    where target not in (from in_scope) and (
        target in (select code(category) from categories) or regexp_full_match(target, '[1245]([a-h]([0-9][0-9a-z]*)?)?')
    )
),
with_numbers as (
    select year, code(category) as code, gas from terms where mass_t is not null
    union
    select year, code(category), gas_code(gas) from other_estimates where co2e_t is not null
),
estimated (year, target, gas) as (
    (
        select year, coalesce(code(ancestor), code), gas
        from with_numbers left join category_tree on code(category) = code
        union
        from outside
    )
    union
    select year, code(links.category), gas from links join estimated using (year, target, gas)
),
-- A row's IE covers all its gases, of which the category that it names may hold only one.
sound as (
    select distinct file, row, year, if(table_name = 'notation_keys', category, '') as of_category
    from pointers join estimated using (year, gas)
    -- A memo item is in no total, so nothing but another can be included in it.
    where target = code(included_in) and (target not in (from memo) or code(category) in (from memo))
),
broken as (
    from pointers anti join sound
    on (sound.file, sound.row, sound.year) = (pointers.file, pointers.row, pointers.year)
        and of_category in ('', category)
)
select
    file, row, 'included_in' as "column", table_name as "table", stratum, min(category) as category, list(year) as years,
    case when code(included_in) in (select code(category) from categories)
        then format(
            'This IE says that the emissions are included in {}. That category has no estimate of {} that counts in '
            || 'the total, and no IE that leads to such an estimate. Name the category that includes the emissions, or '
            || 'use NE.',
            included_in, string_agg(distinct gas, ' or ' order by gas)
        )
        else format('"{}" is not a category. Give the code of the category that includes the emissions, such as 3B2a.', included_in)
    end as message
from broken
group by file, row, table_name, stratum, included_in
