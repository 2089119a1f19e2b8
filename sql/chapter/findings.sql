select "check", category, message, waiver from findings where severity = 'warning' or waiver is not null order by rowid
