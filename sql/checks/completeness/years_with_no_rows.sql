select
    category,
    format('{} has no rows for {}, though it has in other years. It shows as NE; add rows, with NO if there was none.',
           category, gas) as message,
    list(year) as years
from empty_cells semi join terms using (category, gas)
group by category, gas
