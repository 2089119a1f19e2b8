with jumps as (
    select
        *, greatest(amount, amount_before) / nullif(least(amount, amount_before), 0) as ratio,
        -- The name of an amount's column ends in its unit, as area_ha does.
        case amount_column when 'population' then 'people' when 'change_t_c' then 't C' else split_part(amount_column, '_', -1) end as unit
    from amount_jumps
)
select
    file, row, amount_column as "column", sheet, table_name as "table", stratum, year,
    format(
        'The {} of "{}" changes from {:,.2f} {} in {} to {:,.2f} {} in {}. ',
        amount_column, stratum, amount_before, unit, year - 1, amount, unit, year
    )
    || case
        when ratio between 80 and 125 or ratio between 800 and 1250
        then format('One amount is about {:,.0f} times the other, so check their units.', 10 ** round(log10(ratio)))
        else 'Check both amounts. If the change is real, explain it in a waiver.'
    end as message
from jumps
