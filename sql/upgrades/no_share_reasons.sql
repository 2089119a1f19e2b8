-- For a run whose terms do not say why they count only a share of a year or of a stock.
create temporary view terms as select *, null::varchar as share_reason from inventory.terms;
