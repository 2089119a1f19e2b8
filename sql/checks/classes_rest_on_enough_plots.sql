-- A class matters if the sample's part of it is 5% of the gross total, in the base year or the last.
with ends as (from estimates, settings where year in (coalesce(base_year, first_year), last_year) and is_ours and not memo),
gross as (select year, fsum(abs(co2e_t)) as gross_t from ends group by all),
parts as (
    select ends.year, terms.table_name, terms.activity_class, sample, cohort, fsum(co2e_t * share) as co2e_t
    from estimate_parts join ends using (estimate_id) join terms using (term_id) group by all
),
plots as (
    select year, table_name, activity_class, file, count(distinct (sample, stratum, cluster)) as plots
    from parts join sample_plots using (sample, cohort) group by all
),
cohorts as (select distinct sample, cohort, file from sample_plots),
classes as (
    select year, table_name, activity_class, file, plots, fsum(abs(co2e_t)) / nullif(any_value(gross_t), 0) as share
    from parts join cohorts using (sample, cohort) join gross using (year) join plots using (year, table_name, activity_class, file)
    group by all
)
select
    file, table_name as "table", year,
    format(
        'In {}, one class of {} ({}) makes up {:.0f}% of gross emissions and removals, but it is based on only {} '
        || 'plot{}. With fewer than 10 plots, its area and its uncertainty are both unreliable. sample_plan.csv shows '
        || 'where more plots would help.',
        year, table_name, activity_class, 100 * share, plots, if(plots = 1, '', 's')
    ) as message
from classes where share >= 0.05 and plots < 10
