select
    concat_ws(' ', category, title) as "Category", gas as "Gas", if(factor_pct > activity_pct, 'factors', 'activity data') as "Main source of uncertainty",
    abs(last_t) * combined_pct / 100 / 1000 as "Half-width of the interval, kt CO2e"
from uncertainty_by_category left join category_titles using (category)
where list_contains($categories, category) and combined_pct > 0
    and (category, gas) in (select (assessed, gas) from estimates where is_ours and co2e_t is not null)
order by 4 desc, category, gas limit 3
