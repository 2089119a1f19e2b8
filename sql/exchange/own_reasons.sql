-- The reasons for NE that a person of the Party wrote. One that `init` left as a prompt is not among them.
select distinct reason from (
    select reason from row_quantities anti join land_strata using (table_name, stratum)
    union all select reference from factors where national and notation_key is not null
    union all select reason from notation_keys
)
where not starts_with(reason, 'To explain:')
