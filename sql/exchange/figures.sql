-- The leaves, summed from the ledger's rows. `selected` has the cells of each row that choose its subdivision.
with shares as (
    select fact_id, ledger.table_name, position, mass_t as value, ledger.notation_key, ledger.reason, ledger.included_in, true as is_stated
    from ledger join facts using (term_id)
    union all
    select fact_id, table_name, position, quantity, notation_key, row_quantities.reason, row_quantities.included_in, true
    from row_quantities join facts using (table_name, class_id, year, quantity_name) where measure = 'soil_area'
    union all
    -- An NE that nobody declared only says that this inventory has no rows there.
    select fact_id, null, null, value, notation_key, reason, included_in, file is not null or notation_key <> 'NE'
    from facts where measure in ('key', 'transition')
),
keyed as (
    select
        year, land_line, origin, part, "column", is_partial, chosen_by, position is not null as has_rows,
        if(as_key is null, value * scale, null) as value, coalesce(as_key, notation_key) as key,
        is_stated is not false as is_stated, if(key = 'NE' and reason in (from own_reasons), reason, null) as reason,
        table_name in (select table_name from terms where equation is null and mass_t is not null) as is_from_elsewhere,
        case
            when as_key = 'IE' and "column" = 'co2' then replace(land_line, '(II)', '')
            when as_key = 'IE' then if("column" = 'n2o', '3.D.1.f', '3.C')
            when key = 'IE' then included_in
        end as included_in
    from exchange_leaves left join shares using (fact_id) left join selected using (table_name, position)
)
select * exclude (value), fsum(value) as value from keyed group by all order by all
