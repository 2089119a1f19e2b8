-- Only changes of 5% or more of a table's total, so that parcels and new strata do not cry wolf.
with series_rows as (from activity_rows where not is_event and amount > 0),
totals as (select table_name, amount_column, year, fsum(amount) as whole from series_rows group by all),
large as (
    select distinct table_name, stratum
    from series_rows join totals using (table_name, amount_column, year) where amount >= 0.05 * whole
),
candidates as (
    from series_rows semi join large using (table_name, stratum) join totals using (table_name, amount_column, year)
),
steps as (
    select this.*, last.amount as before, greatest(this.amount / last.amount, last.amount / this.amount) as ratio
    from candidates as this join candidates as last using (table_name, stratum, kind, amount_column)
    where last.year = this.year - 1 and abs(this.amount - last.amount) >= 0.05 * greatest(this.whole, last.whole)
)
select
    file, row, amount_column as "column", sheet, table_name as "table", stratum, year,
    format('"{}" goes from {:,.2f} to {:,.2f} between {} and {}. ', stratum, before, amount, year - 1, year)
    || case
        when ratio between 80 and 125 or ratio between 800 and 1250
        then format('That is about {:,.0f} times, as a slip of unit would give.', 10 ** round(log10(ratio)))
        else 'Check it, and explain a real change in a waiver.'
    end as message
from steps, settings
where ratio > 1 + jump_pct / 100
