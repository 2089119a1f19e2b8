select concat_ws(', ', file || coalesce(' row ' || row, ''), "column") as "Where", message as "Assumption"
from findings where severity = 'note' and waiver is null order by rowid
