select distinct case ledger.filled
    when 'interpolate' then 'interpolation' when 'extrapolate' then 'extrapolation' when 'surrogate' then 'surrogate data'
    when 'overlap' then 'the overlap of two series' when 'hold' then 'keeping the areas of the last map' when 'trend' then 'continuing the trend of the last maps'
    when 'carrying over' then 'carrying over the amounts of the year before'
end
from ledger semi join (from estimates where filled and list_contains($categories, category)) using (term_id)
where ledger.filled is not null order by all
