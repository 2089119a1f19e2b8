-- A class in a few words: those that were given, other than its land use.
create view class_labels as
select class_id, string_agg(column_name || '=' || word, ', ' order by position) as words
from class_words where not assumed and column_name not in ('land_use', 'previous_land_use')
group by class_id;
