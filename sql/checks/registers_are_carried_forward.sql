-- A register has one row for each site, in the year that it began. The largest strata stand for millions.
with listed as (
    select table_name, stratum, count(distinct year) = 1 as is_single from largest_rows anti join land_strata using (file) group by all
),
suspects as (
    from listed where table_name not in (select table_name from files_read where is_register)
    qualify avg(is_single::integer) over (partition by table_name) >= 0.5
),
strata as (
    select table_name, stratum, if(min(year) = max(year), min(year), null) as only_year, min(file) as file
    from activity_rows semi join suspects using (table_name, stratum)
    where not is_event group by all
),
sized as (select *, count(only_year) over (partition by table_name, only_year) as in_its_year from strata)
select
    min(file) as file, 'year' as "column", table_name as "table", 'error' as severity,
    format(
        '{} of {} strata have a single year, and those years differ, so each would count in that year alone. If a row '
        || 'holds from its year on, set carry_forward = true in a [[source]]. If not, waive this.', count(only_year), count(*)
    ) as message
from sized
group by table_name
having count(*) >= 5 and count(only_year) >= 0.8 * count(*) and max(in_its_year) <= 0.8 * count(only_year)
