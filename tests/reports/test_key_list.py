"""The report's list of NE and IE, when it has more reasons than the page has room for."""

from helpers import CROPLAND
from wetledger.reports.key_list import key_lists
from wetledger.reports.listings import listings
from wetledger.reports.names import Names


def test_reasons_that_do_not_fit_are_counted_and_push_out_no_ie(inventory):
    bogs = [CROPLAND | {"stratum": f"bog {at}", "area_ha": "NE", "reason": f"{at} " + "x" * 9_000} for at in range(200)]
    verges = CROPLAND | {"stratum": "verges", "area_ha": "IE", "included_in": "3B2a", "reason": "With the fields."}
    inventory.settings(rows_are_complete=True)
    result = inventory.drained(CROPLAND, verges, *bogs).estimate(tabled=True)
    warehouse = result._warehouse
    lists = key_lists(listings(warehouse)["not_estimated"], warehouse, Names(warehouse))
    assert lists["NE"].omitted > 0
    assert len(lists["NE"].explanations) + lists["NE"].omitted == 200
    assert lists["IE"].omitted == 0
    assert "With the fields." in [explanation.reason for explanation in lists["IE"].explanations]
