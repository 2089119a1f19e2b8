-- A note, as the biomass may be in another part of the national inventory. The summary and the report repeat it.
select
    'note' as severity, year,
    format(
        'In {}, {:,.2f} ha of land is converted from forest, but the total does not include the biomass that this '
        || 'land lost. Give the loss in land_conversions or stock_changes. If you use maps or samples, set '
        || 'conversion_stocks = true and give forest_zone.',
        year, area_ha
    ) as message
from forest_without_biomass order by area_ha desc, year desc limit 1
