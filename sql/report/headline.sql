-- What the report says beside its total, for the last year.
select
    coalesce(sum("count") filter (severity = 'warning'), 0)::bigint as warnings,
    coalesce(sum("count") filter (waived_severity = 'error'), 0)::bigint as waived_errors,
    coalesce(sum("count") filter (waived_severity = 'warning'), 0)::bigint as waived_warnings,
    (select count(*) from qc_record where outcome = 'passed' or severity = 'note') as passed,
    (select count(*) from qc_record where not_run_because = 'setting') as without_setting,
    (select count(*) from qc_record where not_run_because = 'judgement') as for_a_person,
    (select count(*) from qc_record where not_run_because = 'data') as without_data,
    (
        select count(*) from terms where year = $year and uncertainty_basis <> 'stated' and quantity > 0
        and class_id in (select class_id from activity_rows semi join land_strata using (table_name, stratum))
    ) > 0 as has_unstated_maps,
    (select total(quantity) from class_amounts where year = $year and not in_land_area) as outside_ha,
    any_value(message) filter (rule = 'converted_forest_has_biomass' and waiver is null) as without_biomass,
    list(message order by rowid) filter (rule = 'national_factors_last' and waiver is null) as run_out,
    (select count(*) from carried_over) as carried_over,
    (select total(mass_t) from terms where year = $year and equation is null) as from_elsewhere_t,
    (select max(tier) = 3 and min(tier) = 3 from terms where mass_t is not null) as is_all_modelled,
    exists (from factors where national and factor_id in (select factor_id from term_factors)) as has_national_factors
from findings
