with building as (
    select _position as position from mineral_soils
    where land_use = 'settlements' and previous_land_use <> land_use and area_ha > 0
        and coalesce(year - change_year < getvariable('soil_years'), true)
),
unchanged as (
    select file, sheet, row, stratum, year from ledger semi join building using (position)
    where table_name = 'mineral_soils' and flux = 'mineral_soc'
    group by all having abs(total(mass_t)) <= 1e-9 * total(abs(mass_t))
)
select
    arg_min(file, year) as file, arg_min(sheet, year) as sheet, arg_min(row, year) as row, 'system' as "column",
    'mineral_soils' as "table", stratum, list(year) as years,
    format(
        '"{}" was converted to settlements, but its soil carbon does not change. Set system to paved for the part '
        || 'that is built on. If the whole stratum is wooded, add a waiver.',
        stratum
    ) as message
from unchanged group by stratum
