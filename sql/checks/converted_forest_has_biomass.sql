-- A note, as the biomass may be in another part of the national inventory. The summary and the report repeat it.
select
    'note' as severity, year,
    format(
        'In {}, {:,.2f} ha of these soils is land converted from forest, and the trees that it lost are not in the total. '
        || 'Give them in land_conversions or stock_changes. With maps or samples, set conversion_stocks = true and give forest_zone.',
        year, area_ha
    ) as message
from forest_without_biomass order by area_ha desc, year desc limit 1
