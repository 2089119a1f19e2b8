-- The plots behind each sampled stratum, in groups that each add the same area for a plot.
with plots as (
    select sample, cohort, file, area_ha / sum(area_ha) over (partition by sample, cohort) as of_cohort, area_ha as whole_ha
    from sample_plots where area_ha > 0
),
alike as (select *, count(*) as plots from plots group by all)
select
    table_name, stratum, year, file, round(area_ha * of_cohort, 6) as each_ha, sum(plots)::bigint as plots,
    bool_or(area_ha * of_cohort < whole_ha * 0.999999) as is_in_part
from sample_shares join alike using (sample, cohort) where year in $years and area_ha > 0
group by all order by table_name, stratum, year, 6 desc, 5, file
