-- The terms and the keys of whole categories, each with its category in the CRT. A memo item has none.
create view crt_cells as
select year, crt_category, category, flux, gas, mass_t, notation_key, row_count, filled_rows > 0 as filled, term_id from terms
union all
select
    year, case when category like '3B%' and gas <> 'CO2' then '4(II)' else crt_category end, category, null, gas, null, notation_key, 0, false, null
from category_keys left join usual_crt_categories using (category);
