-- A cumulative area would lose its biomass again in every year. It may stand still, but it never falls.
with steps as (
    select *, amount - lag(amount) over (partition by table_name, stratum order by year) as growth
    from activity_rows where area_of = 'conversion' and amount is not null
)
select
    arg_max(file, year) as file, arg_max(sheet, year) as sheet, arg_max(row, year) as row, 'area_ha' as "column",
    table_name as "table", stratum,
    format(
        'The converted area of "{}" rises from {:,.2f} ha in {} to {:,.2f} ha in {} and never falls, so it may be '
        || 'cumulative. Give only the area that was newly converted in each year. If the areas are already annual, add a '
        || 'waiver.',
        stratum, min(amount), min(year), max(amount), max(year)
    ) as message
from steps group by table_name, stratum
having min(growth) >= 0 and count(*) filter (growth > 0) >= 2
