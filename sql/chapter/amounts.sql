with ours as (from estimates where is_ours and co2e_t is not null and list_contains($categories, category) and year = (select last_year from settings)),
used as (from terms semi join ours using (term_id) where equation is not null),
strata as (
    select class_id, year, min(stratum) as stratum, count(distinct stratum) as strata
    from row_quantities semi join used using (class_id, year) group by all
)
select
    if(strata = 1, stratum, format('{:,} strata', strata)) as "Stratum",
    replace(concat_ws(', ', table_name, land_use || coalesce(' from ' || previous_land_use, '')), '_', ' ') as "Activity and land use",
    format('{:,.1f}', quantity) as "Amount", unit as "Unit"
from class_amounts semi join used using (class_id, year) join strata using (class_id, year) join quantities using (table_name, quantity_name)
order by table_name, quantity desc, class_id
