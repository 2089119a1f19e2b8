-- A stratum may change table between years, but cannot have an area in two in one year.
with land as (
    select 1 as rank, 'drained_organic_soils' as name, year, stratum, area_ha, _file, _sheet, _row from drained_organic_soils
    union all select 2, 'rewetted_organic_soils', year, stratum, area_ha, _file, _sheet, _row from rewetted_organic_soils
    union all select 3, 'mineral_soils', year, stratum, area_ha, _file, _sheet, _row from mineral_soils
    union all select 4, 'mineral_soil_totals', year, stratum, area_ha, _file, _sheet, _row from mineral_soil_totals
    union all select 5, 'coastal_wetlands', year, stratum, area_ha, _file, _sheet, _row from coastal_wetlands
    union all select 6, 'flooded_land', year, stratum, area_ha, _file, _sheet, _row from flooded_land
    union all select 7, 'natural_wetlands', year, stratum, area_ha, _file, _sheet, _row from natural_wetlands
)
select
    later._file as file, later._row as row, 'stratum' as "column", later._sheet as sheet,
    later.name as "table", stratum, year,
    format(
        '"{}" also has an area in {} row {} for {}. Give its two parts different names, or remove one.',
        stratum, earlier._file, earlier._row, year
    ) as message
from (from land where rank > 1 and area_ha > 0) as later
join (from land where area_ha > 0) as earlier using (year, stratum)
where earlier.rank < later.rank
