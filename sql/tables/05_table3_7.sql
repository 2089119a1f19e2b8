insert into table_lines by name
with sources (line, title, position, blank) as (
    values
        ('synthetic', 'Inorganic N fertilizer application', 1, ['area']),
        ('organic', 'Organic N applied as fertilizer (manure and sewage sludge)', 2, ['area']),
        ('grazing', 'Urine and dung N deposited on pasture, range and paddock by grazing animals', 3, ['area']),
        ('crop_residue', 'N in crop residues', 4, ['area']),
        ('mineral_soils', 'N mineralization associated with loss of soil organic matter in mineral soils', 5, ['nitrogen']),
        ('organic_soils', 'Drainage/management of organic soils (i.e. Histosols)', 6, ['nitrogen']),
        ('modelled', 'Modelled wetland soils (Tier 3)', 7, ['nitrogen'])
)
select 'table3_7' as table_id, * from (
    select '3C4' as line, '3C4' as code, title, 0 as position, ['area'] as blank, false as optional from categories where category = '3C4'
    union all by name
    select *, '3C4' as parent, line = 'modelled' as optional from sources
    union all by name
    select line || '.' || name as line, line as parent, land_uses.title, sources.position + land_uses.position / 1000 as position, blank,
        false as optional
    from sources, land_uses where line in ('synthetic', 'organic')
);

insert into like_placements by name
with shown as (
    select fact_id, is_modelled, kind, soil, land, 'n2o' as "column", 1 / 1000 as scale
    from like_facts where category = '3C4' and measure = 'mass'
    union all
    select fact_id, is_modelled, kind, soil, land, if(measure = 'nitrogen_amount', 'nitrogen', 'area'), if(measure = 'nitrogen_amount', 1e-6, 1)
    from amounts_behind where category = '3C4'
)
select 'table3_7' as table_id, * from (
    select
        fact_id,
        case
            when is_modelled then 'modelled'
            when soil is not null then soil || '_soils'
            when kind like 'grazing%' then 'grazing'
            when kind = 'crop_residue' then kind
            else kind || '.' || name
        end as line,
        "column", scale
    from shown join land_uses on starts_with(shown.land, land_uses.land)
    union all
    select fact_id, '3C4', 'n2o', 1 from like_facts where category = '3C4' and measure = 'key'
);
