select category || ' ' || title as "Sector", co2e_t / 1000 as "Net emissions", notation_key as "Key"
from crt_emissions where gas = 'all' and length(category) = 1 and year = (select last_year from settings) order by category
