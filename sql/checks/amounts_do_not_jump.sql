with jumps as (
    select *, greatest(amount, amount_before) / nullif(least(amount, amount_before), 0) as ratio from amount_jumps
)
select
    file, row, amount_column as "column", sheet, table_name as "table", stratum, year,
    format('"{}" goes from {:,.2f} to {:,.2f} between {} and {}. ', stratum, amount_before, amount, year - 1, year)
    || case
        when ratio between 80 and 125 or ratio between 800 and 1250
        then format('That is about {:,.0f} times, as a slip of unit would give.', 10 ** round(log10(ratio)))
        else 'Check it, and explain a real change in a waiver.'
    end as message
from jumps
