-- A run's figures in the parts that a workbook has too, each with the area that it arises on.
with placed as (
    select
        terms.year, crt_category as category, gas, class_id, mass_t, equation,
        case
            when crt_category not like '4.%' then if(soil = 'mineral', 'mineral soil', 'organic soil')
            when carbon_pool like 'biomass%' then 'biomass'
            when carbon_pool in ('litter', 'dead_wood', 'dead_organic_matter') then 'dead organic matter'
            else replace(coalesce(carbon_pool, 'mineral_soil'), '_', ' ')
        end as pool,
        case crt_category
            when '3.D.1' then ''
            when '4(II)' then if(class_amounts.land like '3B4%', 'wetlands', coalesce(categories.land_use, ''))
            else terms.category
        end as land,
        if(area_of in ('organic_soil', 'other_soil'), class_amounts.quantity, null) as area_ha
    from terms join class_amounts using (table_name, class_id, year)
    left join categories on categories.category = class_amounts.land
    where mass_t <> 0 and (crt_category like '4._.%' or crt_category = '4(II)' or (crt_category = '3.D.1' and flux = 'drained_n2o'))
),
by_class as (
    select year, category, gas, pool, land, class_id, total(mass_t) as mass_t, any_value(area_ha) as area_ha
    from (
        from placed
        qualify pool = 'organic soil' or category = '4(II)' or bool_or(equation is null) over (partition by year, category, pool)
    )
    group by year, category, gas, pool, land, class_id
)
select year, category, gas, pool, land, total(mass_t) as mass_t, if(count(area_ha) = count(*), total(area_ha), null) as area_ha
from by_class group by year, category, gas, pool, land
