-- How many facts each year places in some cell.
select year, count(*) from facts join fact_likes using (fact_id)
where like_id in (select fact_id from like_placements) group by all order by all
