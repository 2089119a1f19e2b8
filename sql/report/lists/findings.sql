select severity as "Severity", "check" as "Check", concat_ws(', ', file || coalesce(' row ' || row, ''), "column") as "Where", message as "Finding"
from findings where severity <> 'note' order by rowid
