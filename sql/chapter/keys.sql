-- The notation keys of some categories in the last year. A reason that nobody gave is blank.
with ours as (from estimates where is_ours and list_contains($categories, category) and year = (select last_year from settings)),
keyed as (
    select ours.category, ours.gas, description, ledger.notation_key, ledger.reason, ledger.included_in
    from ledger join ours using (term_id) join fluxes on (fluxes.table_name, fluxes.flux, fluxes.gas) = (ledger.table_name, ledger.flux, ledger.gas)
    where ledger.notation_key is not null
    union all
    select if(report_categories = 'crt', coalesce(crt_category, category), category) as shown, gas, title, notation_key, reason, included_in
    from category_keys join (select year, category, gas, crt_category from crt_cells where flux is null) using (year, category, gas)
    join categories using (category), settings
    where year = last_year and list_contains($categories, shown)
)
select
    category as "Category", gas as "Gas", description as "Source or sink", notation_key as "Key",
    coalesce(string_agg(distinct said, ' ' order by said), '') as "Reason"
from (
    select *, case
        when notation_key = 'IE' then 'Included in ' || included_in || '.'
        when not starts_with(reason, 'To explain:') and reason <> 'There is no activity row and no notation key.' then reason
    end as said
    from keyed
)
group by all order by all
