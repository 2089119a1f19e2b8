select
    parameter as "Parameter", replace(applies_to, '|', ' or ') as "Applies to",
    if(from_year = to_year, from_year::varchar, concat_ws(' ', 'from ' || from_year, 'to ' || to_year)) as "Years",
    coalesce(notation_key, formula || ' ' || unit, format('{:.10g} {}', value, unit)) as "Value",
    format('{:.10g} to {:.10g}', lower, upper) || if(formula is null, '', ' times the formula') || if(interval_kind = 'ci95', '', ' (' || interval_kind || ')') as "Interval",
    reference as "Source", if(national, format('national, {} row {}', file, row), replace(evidence, '_', ' ')) as "Evidence",
    national as _national
from factors where factor_id in (select factor_id from term_factors) order by not national, parameter, rowid
