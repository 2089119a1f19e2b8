select
    table_name as "Table", concat_ws(', ', land_use || coalesce(' from ' || previous_land_use, ''), words) as "Class",
    quantity as "Amount", coalesce(notation_key, if(quantity_name = 'area', unit, unit || ' (' || formula || ')')) as "Unit"
from class_amounts join quantities using (table_name, quantity_name) left join class_labels using (class_id), settings
where year = last_year order by table_name, quantity desc, class_id
