-- Only a stratum's name links two tables. A key is no estimate, so it may stand beside a number.
with of_pools as (from activity_rows where table_name in ('land_conversions', 'stock_changes')),
estimated as (
    select distinct table_name, position, file, sheet, row, year, stratum, ledger.category, carbon_pool as pool
    from (from ledger semi join of_pools using (year, stratum)) as ledger join (select term_id, carbon_pool from terms) using (term_id)
    where mass_t is not null and (quantity <> 0 or equation is null) and carbon_pool <> 'waterborne'
),
parts (whole, part) as (
    values ('biomass', 'biomass_gains'), ('biomass', 'biomass_losses'), ('dead_organic_matter', 'litter'), ('dead_organic_matter', 'dead_wood')
),
shared as (select pool, pool as other_pool from estimated union select whole, part from parts union select part, whole from parts)
select
    ours.file, ours.sheet, ours.row, 'stratum' as "column", ours.table_name as "table", other.table_name as other_table,
    stratum, year, ours.category,
    format(
        'In {}, this row estimates the {} of "{}", and {} row {} estimates its {}, so the same carbon is counted '
        || 'twice. Remove one of the rows. If they are for different land, give them different stratum names.',
        year, replace(ours.pool, '_', ' '), stratum, other.file, other.row, replace(other.pool, '_', ' ')
    ) as message
from estimated as ours join estimated as other using (year, stratum)
semi join shared on (shared.pool, other_pool) = (ours.pool, other.pool)
where case ours.table_name
    when 'stock_changes' then other.table_name <> 'stock_changes' or other.position < ours.position
    -- What mangroves lose to harvest is not what the land lost before they stood there.
    when 'land_conversions' then other.table_name not in ('land_conversions', 'stock_changes', 'mangrove_management')
end
qualify row_number() over (partition by ours.table_name, ours.position, other.table_name, other.position order by ours.pool, other.pool) = 1
