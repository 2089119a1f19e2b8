-- That of this inventory alone, which is the total if there are no other estimates.
select lower_t / 1000, upper_t / 1000, at_least from uncertainty
where year = (select last_year from settings) and gas = 'all' and approach = 2 and category in ('wetlands', 'total') and other_estimates_t is null
order by category desc limit 1
