select message as "Finding", waiver as "Accepted because" from findings where waiver is not null order by rowid
