-- The ledger's sums, each repeated under every name that the uncertainty may give to a figure that holds it.
with ours as (from ledger_sums join categories using (category) where co2e_t is not null)
select year, ancestor as category, gas, co2e_t, gross_co2e_t from ours join category_tree using (category)
union all
select year, category || '-unknown', gas, co2e_t, gross_co2e_t from ours
union all
select year, unnest(['total', 'total', 'wetlands']), unnest([gas, 'all', 'all']), co2e_t, gross_co2e_t from ours where not memo
