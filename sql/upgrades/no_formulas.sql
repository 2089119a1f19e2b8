-- For a run that is older than formulas, and than fluxes that a run can leave out.
create temporary view factors as select *, null::varchar as formula from inventory.factors;
create temporary view fluxes as select *, 'estimated' as scope from inventory.fluxes;
