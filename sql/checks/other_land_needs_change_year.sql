-- A row that pools the histories of many pixels has no one year, and needs none.
select
    _file as file, _sheet as sheet, _row as row, 'change_year' as "column", 'mineral_soils' as "table", stratum, year,
    'Land that is converted to other land loses its soil carbon over 20 years, so the year of the conversion is '
    || 'needed. Give it in change_year.' as message
from mineral_soils
where land_use = 'other_land' and previous_land_use <> land_use and area_ha > 0 and change_year is null and _history is null
