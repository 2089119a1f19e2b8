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
        '{} of {} strata have a row for only one year, and these years differ. Each of these strata would be counted '
        || 'in that year only. If a row also applies to all later years, set carry_forward = true in a [[source]]. '
        || 'Otherwise, add a waiver.',
        count(only_year), count(*)
    ) as message
from sized
group by table_name
having count(*) >= 5 and count(only_year) >= 0.8 * count(*) and max(in_its_year) <= 0.8 * count(only_year)
