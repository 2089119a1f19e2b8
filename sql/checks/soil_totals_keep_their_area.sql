-- Totals at two dates give a change of stock only if they cover the same land. Otherwise land that left,
-- or that has no factor, would count as carbon lost. Even a small mismatch does, so no tolerance setting applies.
with estimated as (
    select position as _position from ledger
    where table_name = 'mineral_soil_totals' and flux = 'mineral_soc' and mass_t is not null
)
select
    arg_min(_file, _position) as file, arg_min(_row, _position) as row, 'area_ha' as "column",
    'mineral_soil_totals' as "table", year,
    format(
        'In {}, the rows for {} in the climate {} add up to {:,.2f} ha at the end of the period and {:,.2f} ha at the '
        || 'start, with periods of {} years. The two totals must be equal, and all the rows must have the same period. '
        || 'A row is counted only if its system has factors. Put land that changed its land use in mineral_soils.',
        year, land_use, climate, sum(area_ha), sum(area_before_ha),
        array_to_string(list_sort(list(distinct coalesce(period_years, getvariable('soil_years'))::integer)), ' and ')
    ) as message
from mineral_soil_totals semi join estimated using (_position)
group by year, land_use, climate
having abs(sum(area_ha) - sum(area_before_ha)) > 1e-6 * sum(area_ha)
    or count(distinct coalesce(period_years, getvariable('soil_years'))) > 1
