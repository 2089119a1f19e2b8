-- What the summary and the report's first screen say too.
select message from findings where rule in ('converted_forest_has_biomass', 'national_factors_last') and waiver is null order by rowid
