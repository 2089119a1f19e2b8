select category, crt_category, gas, notation_key from crt_cells where flux is null and year = $year
