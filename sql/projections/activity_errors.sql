-- The error of each class of land in a year, which that land keeps in a projection.
select
    class_id, min(activity_error_id) as error_id,
    max(if(uncertainty_basis = 'default', round(100 * quantity_error_above / nullif(terms.quantity, 0), 9), null)) as pct
from terms join class_amounts using (table_name, class_id, year)
where year = $year and area_of in ('organic_soil', 'other_soil')
group by class_id
