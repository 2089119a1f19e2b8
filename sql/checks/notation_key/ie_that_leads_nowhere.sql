-- IE takes land out of the totals without marking them, so it must lead to an estimate.
with pointers as (
    select distinct
        file, sheet, row, stratum, year, table_name, source_rows.included_in,
        lower(regexp_replace(source_rows.included_in, '[^[:alnum:]]', '', 'g')) as code
    from (from terms where notation_key = 'IE' and included_in is null) as terms
    join (select * exclude (quantity) from row_quantities) as source_rows
        using (table_name, class_id, year, quantity_name)
    where source_rows.included_in is not null
),
in_scope as (
    select distinct lower(ancestor) as code
    from category_tree where category in (select unnest(categories) from fluxes)
),
estimated as (
    select distinct lower(ancestor) as code, year from category_tree join terms using (category) where mass_t is not null
)
select
    file, row, 'included_in' as "column", sheet, table_name as "table", stratum, year,
    case when code in (from in_scope)
        then format('IE points to {}, which has no estimate in {}. Name the category that has it, or use NE.', included_in, year)
        else format('"{}" is not a category. Give the code of the one that holds the estimate, such as 3B2a.', included_in)
    end as message
from pointers anti join estimated using (code, year)
where code in (from in_scope)
    -- Sectors other than AFOLU are not listed, so any well-formed code of theirs will do.
    or not (code in (select lower(category) from categories) or regexp_full_match(code, '[1245]([a-h][0-9a-z]*)?'))
