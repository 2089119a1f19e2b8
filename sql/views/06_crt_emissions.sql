-- Each of the CRT's categories beside itself and every category above it.
create table crt_tree as
with recursive tree (crt_category, ancestor) as (
    select category, category from crt_codes
    union all
    select tree.crt_category, parent from tree join crt_codes on crt_codes.category = tree.ancestor where parent is not null
)
from tree order by all;

-- This inventory by the CRT's categories, with their subtotals. It is empty unless they are the ones that are reported.
create view crt_emissions as
select
    year, ancestor as category, title, coalesce(gas, 'all') as gas,
    case when grouping(gas) = 0 then total(mass_t) end as mass_t, total(mass_t * gwp.gwp) as co2e_t,
    keys_if_no_number(mass_t, notation_key) as notation_key, keys_left_out(mass_t, notation_key) as partial_keys,
    bool_or(filled) as filled
from crt_cells join gwp using (gas) join crt_tree using (crt_category) join crt_codes on crt_codes.category = ancestor
where (select report_categories = 'crt' from settings)
group by grouping sets ((year, ancestor, title, position, gas), (year, ancestor, title, position))
order by year, position, grouping(gas), gas;
