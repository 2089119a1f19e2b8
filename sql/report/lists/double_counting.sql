select tests as "Tests that", replace(outcome, '_', ' ') as "Outcome", reason as "Reason"
from qc_record where "check" in ('double_counting', 'completeness') order by rowid
