select "check" as "Check", concat_ws(', ', file || coalesce(' row ' || row, ''), "column") as "Where", message as "Finding", waiver as "Accepted because"
from findings where waiver is not null order by rowid
