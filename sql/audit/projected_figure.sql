-- The figure that some `selected` terms give. A row that all its land has left gives neither a number nor a key.
select
    total(value) as value, keys_if_no_number(value, notation_key) as notation_key, keys_left_out(value, notation_key) as partial_keys,
    (select total(value) from selected where move_id is null) as baseline_value, (select count(*) from selected) as terms
from (
    select total(value) as value, notation_key from selected group by row_id, term_id, notation_key
    having abs(total(weight)) > 1e-10 * total(abs(weight))
)
