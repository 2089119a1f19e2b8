-- The ledger's figures that belong in no cell that we write.
select year, category, flux, gas, fsum(mass_t) as mass_t, memo
from ledger join categories using (category)
where mass_t is not null and term_id not in (
    select term_id from exchange_leaves join facts using (fact_id) where measure = 'mass' and as_key is null
)
group by all order by all
