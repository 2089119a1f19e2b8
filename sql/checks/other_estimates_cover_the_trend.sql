select
    (select min(_file) from other_estimates) as file, 'year' as "column", 'other_estimates' as "table", category,
    format(
        'other_estimates has no row for {} {}, so the national total is incomplete. Add a row for each missing year. '
        || 'Use NO if there were no emissions.',
        category, gas
    ) as message,
    list(year) as years
from estimates
where not is_ours and position is null
group by category, gas
