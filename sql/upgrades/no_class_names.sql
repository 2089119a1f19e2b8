-- For a run whose accuracies have only the codes of their classes. Its areas have the names.
create temporary view sample_accuracy as
select * from inventory.sample_accuracy
left join (select distinct sample, "class", name from inventory.sample_areas) using (sample, "class");
