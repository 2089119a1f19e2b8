-- One pass over the rows, for the checks that need only their totals.
create table row_totals as
select
    table_name, year, amount_column, area_of, land_use, in_land_area, is_event,
    count(*) as row_count, count(*) filter (amount is not null or notation_key = 'NO') as rows_with_figures,
    fsum(amount) as amount, max(amount) as largest_amount
from activity_rows group by all order by all;
