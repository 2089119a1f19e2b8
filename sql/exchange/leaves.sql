-- Each fact that the exchange file has a table for, on that table's lowest line.
with placed as (
    select
        fact_id, year, table_id, "column", scale, as_key, measure, facts.category, soil, water, table_name,
        case table_id
            when 'crt4_ii' then '4(II).' || regexp_extract(placements.line, '^(.*)\.(organic|mineral)', 1)
            when 'crt4_soils' then '4.' || if(placements.line like 'D%', placements.line, placements.line[:3])
            when 'crt3_d' then '3.D.1.f'
            else '4.1'
        end || if(table_id = 'crt4_soils' and land = '3B4aiii' and table_name = 'coastal_wetlands', '.i', '') as land_line,
        case
            when table_id in ('crt3_d', 'land_transitions') or origin in ('same', 'unknown') then null
            when origin = 'any' then nullif(previous_land_use, 'unknown')
            else origin
        end as origin,
        case table_id
            when 'crt4_ii' then regexp_extract(placements.line, 'organic|mineral') || ' soils'
            when 'land_transitions' then 'from ' || previous_land_use
            when 'crt3_d' then 'organic soils'
            else case
                when "column" like 'biomass%' then 'biomass'
                when "column" in ('dom', 'dead_wood', 'litter') then 'dead organic matter'
                else split_part("column", '_', 1) || ' soils'
            end
        end as of_soil
    from placements join facts using (fact_id) left join categories on categories.category = land
    where case table_id
        when 'crt4_ii' then placements.line <> 'total'
        -- A category's key speaks of this inventory's soils, and the other columns hold more land than that.
        when 'crt4_soils' then "column" in ('organic_area', 'organic_soils') or (measure <> 'key' and "column" in (
            'mineral_area', 'mineral_soils', 'biomass_gains', 'biomass_losses', 'dead_wood', 'litter', 'dom'
        ))
        when 'land_transitions' then "column" <> 'initial'
        else table_id = 'crt3_d'
    end
    -- Forest land has dead wood and litter apart, and no cell for their sum.
    qualify "column" <> 'dom' or not bool_or("column" in ('dead_wood', 'litter')) over (partition by fact_id)
),
of_rows as (
    select *, if(table_id = 'crt4_ii', if(soil = 'mineral' and water = 'drained', 'other', water) || ' ', '') || of_soil as part
    from placed where measure <> 'key'
),
with_rows as (select distinct year, land_line, origin, of_soil, part from of_rows),
common (of_soil, part) as (
    values ('organic soils', 'drained organic soils'), ('organic soils', 'rewetted organic soils'), ('mineral soils', 'rewetted mineral soils')
),
-- A category's key stands for all of a soil's lines. Beside rows, it only says what those leave out.
of_categories as (
    select placed.*, coalesce(with_rows.part, common.part, placed.of_soil) as part, with_rows.part is not null as is_partial
    from placed
    left join with_rows on (with_rows.year, with_rows.land_line, with_rows.origin, with_rows.of_soil)
        is not distinct from (placed.year, placed.land_line, placed.origin, placed.of_soil)
    left join common on table_id = 'crt4_ii' and common.of_soil = placed.of_soil and with_rows.part is null
    where measure = 'key' and (category like '3B%' or table_id = 'crt3_d')
    union all by name
    select distinct placed.*, case when category in ('3C4', '3C8', '3C9') then 'drained ' when category = '3C14' then 'other ' else 'rewetted ' end || of_soil as part
    from placed where measure = 'key' and category like '3C%' and table_id = 'crt4_ii'
),
uses (name) as (
    values ('forest_land'), ('cropland'), ('grassland'), ('wetlands'), ('settlements'), ('other_land')
    union select 'unmanaged' from land_matrix where 'unmanaged' in ("from", "to")
),
absent as (
    select year, '4.1' as land_line, null as origin, 'from ' || before.name as part, after.name as "column"
    from (select distinct year from land_matrix), uses as before, uses as after
    union all
    select year, land_line, origin, part, unnest(['area', 'co2', 'n2o', 'ch4'])
    from (select distinct year, land_line, origin from of_rows where table_id = 'crt4_ii'), common, settings where rows_are_complete
),
given as (from of_rows union all by name from of_categories)
select fact_id, year, land_line, origin, part, "column", scale, as_key, is_partial is true as is_partial from given
union all by name
select absent.*, 'NO' as as_key, false as is_partial from absent anti join given
on (given.year, given.land_line, given.origin, given.part, given."column")
    is not distinct from (absent.year, absent.land_line, absent.origin, absent.part, absent."column")
