-- So that a cell's text is the same on any server. A time limit that the server or the address sets stays as it is.
select set_config(name, value, true)
from (
    values ('TimeZone', 'UTC'), ('DateStyle', 'ISO'), ('IntervalStyle', 'iso_8601'), ('extra_float_digits', '1'),
    ('statement_timeout', '{statement_ms}'), ('lock_timeout', '{lock_ms}')
) as settings (name, value)
where name not like '%timeout' or current_setting(name) = '0'
