-- How far a reported figure is from the ledger's. A number where the other has none is as far as can be.
create or replace temporary macro relative_gap(reported, summed, gross) as
    case
        when reported is null and summed is null then 0
        when reported is null or summed is null or not isfinite(reported - summed) then 1
        else abs(reported - summed) / greatest(gross, 1e-3)
    end
