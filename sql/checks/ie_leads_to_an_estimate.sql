-- IE takes something out of the totals without marking them, so it must lead to an estimate, if by way of others.
with recursive
pointers as (
    select
        year, category, coalesce(factors.file, ledger.file) as file, coalesce(factors.row, ledger.row) as row,
        if(factors.file is null, table_name, 'factors') as table_name, if(factors.file is null, stratum, null) as stratum,
        -- A row's IE covers all its gases, of which a category may hold only one.
        if(factors.file is null, null, gas) as gas, ledger.included_in
    from (from ledger where notation_key = 'IE') as ledger
    left join (from term_factors join factors using (factor_id) where notation_key = 'IE') as factors using (term_id)
    union
    select year, category, file, row, 'notation_keys', null, if(is_any_gas, null, gas), included_in
    from category_keys where notation_key = 'IE'
),
links as (select distinct year, category, gas, code(included_in) as target from pointers where included_in is not null),
in_scope as (select distinct code(ancestor) as target from category_tree semi join cells_in_scope using (category)),
outside as (
    -- Sectors other than AFOLU are not listed, so any well-formed code of theirs will do.
    select target from links
    where target not in (from in_scope)
        and (target in (select code(category) from categories) or regexp_full_match(target, '[1245]([a-h][0-9a-z]*)?'))
),
estimated (year, target, gas) as (
    (
        select year, code(ancestor), gas from category_tree join terms using (category) where mass_t is not null
        union
        select year, code(category), upper(gas) from other_estimates where co2e_t is not null
        union
        select year, target, gas from links where target in (from outside)
    )
    union
    select links.year, code(links.category), coalesce(links.gas, estimated.gas)
    from links join estimated using (year, target)
    where coalesce(links.gas = estimated.gas, true)
)
select
    file, row, 'included_in' as "column", table_name as "table", stratum, list(year) as years,
    case when code(included_in) in (from in_scope)
        then format(
            'IE points to {}, which has no {}estimate, and no IE that leads to one. Name the category that has it, or use NE.',
            included_in, coalesce(gas || ' ', '')
        )
        else format('"{}" is not a category. Give the code of the one that holds the estimate, such as 3B2a.', included_in)
    end as message
from pointers
where included_in is not null and not exists (
    from estimated
    where estimated.year = pointers.year and target = code(included_in) and coalesce(estimated.gas = pointers.gas, true)
)
group by all
