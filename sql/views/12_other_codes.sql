-- The code that a category begins with, or null: "1.B.2 Oil and gas" is 1b2.
create macro leading_code(category) as nullif(spelling(regexp_extract(
    lower(category),
    '^\W*(?:(?:crf|crt|ipcc)\W*)?(\d[0-9a-z]*(?:[\s._()-]+(?:\d[0-9a-z]*|[ivx]+|[a-z](?:\d[0-9a-z]*|[ivx]+)?))*)(?:$|[^\pL\d])', 1
)), '');

-- In the CRT, 4(I) to 4(V) become 4p to 4t, so that none seems part of another, and 4.B.2.1 is also written 4.B.2.a.
create macro crt_code(written) as case
    when regexp_matches(written, '^4[iv]') then
        '4' || chr(111 + list_position(['i', 'ii', 'iii', 'iv', 'v'], regexp_extract(written, '^4(iv|v|i{1,3})', 1)))
        || regexp_replace(written, '^4(iv|v|i{1,3})', '')
    when regexp_matches(written, '^(4[a-f][12]|3d[1a])[1-8]') then
        replace(written[:3], '3da', '3d1') || chr(96 + written[4]::integer) || written[5:]
    else regexp_replace(regexp_replace(written, '^3da', '3d1'), '^3db', '3d2')
end;

create table other_codes as
with spelt as (
    select
        _position, co2e_t, leading_code(category) as written, lower(category) as title,
        case
            when gas_code(gas) in ('CO2', 'CARBONDIOXIDE') then 'CO2'
            when gas_code(gas) in ('CH4', 'METHANE') then 'CH4'
            when gas_code(gas) in ('N2O', 'NITROUSOXIDE') then 'N2O'
            when regexp_matches(gas_code(gas), 'FGAS|FLUORINATED') then 'F-gases'
            when regexp_matches(gas_code(gas), '^(ALL|TOTAL|AGGREGATE|KYOTO)|GHG|GREENHOUSE|^CO2E|^(THG|GEI|GES|GEE)$') then 'ALL'
            else gas_code(gas)
        end as which_gas
    from other_estimates
),
-- Codes that only one system has. Manure and waste water give no CO2, so that tells too.
telling as (
    select *, case
        when regexp_matches(written, '^(1d|3[e-j]|3d(1[a-h]|[ab])|4[f-hiv]|4[be][12]|4d[12][a-c1-3]|5[c-f]|5[ab][1-3])')
            or (regexp_matches(written, '^4[abd]') and which_gas = 'CO2' and co2e_t <> 0)
            or (written = '4' and (which_gas = 'CO2' and co2e_t < 0 or regexp_matches(title, 'lulucf|land.use|forest')))
            or (written = '3c' and regexp_matches(title, '\brice\b')) or (written like '5%' and contains(title, 'waste')) then 'crt'
        when regexp_matches(written, '^(3b6|3b5[ab]|3c([5-9]|1[0-4]$)|4a3|1a3[ad]i)')
            or (regexp_matches(written, '^3[bd]') and which_gas = 'CO2' and co2e_t <> 0) then 'ipcc-2006'
    end as only_in
    from spelt
),
decided as (
    select *, coalesce(
        (select category_codes from settings), case when count(distinct only_in) over () = 1 then min(only_in) over () else 'ipcc-2006' end
    ) = 'crt' as is_crt
    from telling
)
select
    _position, which_gas, only_in, is_crt, case when is_crt then crt_code(written) else written end as own_code,
    -- The IPCC's code for a category of land, or for waste water, with which it is assessed.
    case
        when not is_crt then written
        when regexp_full_match(written, '4[a-f][12]?') then '3b' || (ascii(written[2]) - 96) || translate(written[3:], '12', 'ab')
        when regexp_full_match(written, '5d[12]?') then '4' || written[2:]
    end as ipcc_code,
    -- Likewise the CRT's.
    case
        when is_crt then crt_code(written)
        when usual is not null then crt_code(spelling(usual))
        when regexp_full_match(written, '3b[1-6][ab]?') then '4' || chr(96 + written[3]::integer) || translate(written[4:], 'ab', '12')
        when written = '4d' then '5d'
    end as code_in_crt,
    -- The CRT's sector, in which 4 is land use.
    case
        when written is null then case when regexp_matches(title, 'lulucf|land.use|forest') then '4' end
        when is_crt or written[1] in ('1', '2') then written[1]
        when regexp_matches(written, '^(3b|3d1|3c1[ad]|3c[89]|3c1[0-4])') then '4'
        else translate(written[1], '45', '56')
    end as sector
from decided left join (select code(category) as written, crt_category as usual from usual_crt_categories) using (written)
order by _position;
