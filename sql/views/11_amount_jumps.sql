-- Strata whose amount jumps from one year to the next, NO counting as none. Only changes of 5% or more of a
-- table's total, so that parcels and small new strata do not cry wolf.
create view amount_jumps as
with series_rows as not materialized (
    select * replace (coalesce(amount, 0) as amount) from activity_rows anti join land_strata using (file)
    where not is_event and (amount is not null or notation_key = 'NO')
),
totals as (
    select table_name, amount_column, year, fsum(coalesce(amount, 0)) as whole, max(largest_amount) as largest
    from row_totals where not is_event and rows_with_figures > 0 group by all
),
large as (
    select distinct table_name, stratum
    from series_rows join (from totals where largest >= 0.05 * whole) using (table_name, amount_column, year)
    where amount >= 0.05 * whole and amount > 0
),
candidates as (
    from series_rows semi join large using (table_name, stratum) join totals using (table_name, amount_column, year)
)
select this.* exclude (largest), last.amount as amount_before
from candidates as this join candidates as last using (table_name, stratum, kind, amount_column), settings
where last.year = this.year - 1
    and abs(this.amount - last.amount) >= 0.05 * greatest(this.whole, last.whole)
    and abs(this.amount - last.amount) > jump_pct / 100 * least(this.amount, last.amount);
