select
    tests as "Tests that", examined as "Examined",
    case severity when 'warning' then 'warned' when 'note' then 'noted' else replace(outcome, '_', ' ') end as "Outcome",
    reason as "Reason"
from qc_record order by outcome = 'not_run', outcome = 'passed', rowid
