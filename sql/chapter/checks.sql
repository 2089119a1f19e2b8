with activities (position, activity, checks) as (
    values
        (1, 'Transcription errors', ['schema', 'value', 'duplicate_row', 'plausibility']),
        (2, 'Parameters and units', ['factor']),
        (3, 'Calculation, and movement of data', ['reconciliation']),
        (4, 'Consistency between categories', ['area_balance', 'double_counting']),
        (5, 'Time-series consistency and trends', ['time_series']),
        (6, 'Completeness', ['completeness', 'no_default', 'notation_key'])
)
select
    coalesce(activity, 'Further checks') as "QC activity", tests as "Check",
    case severity when 'warning' then 'warned' when 'note' then 'noted' else outcome end as "Outcome"
from qc_record left join activities on list_contains(checks, "check")
where outcome <> 'not_run' order by position nulls last, qc_record.rowid
