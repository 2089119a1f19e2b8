select tests as "Tests that", examined as "Examined", replace(outcome, '_', ' ') as "Outcome", reason as "Reason"
from qc_record order by outcome = 'not_run', outcome = 'passed', rowid
