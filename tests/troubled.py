"""An inventory that gives the report much to say."""

from helpers import CROPLAND, ONSITE

HOSTILE = [
    "=1+1",
    "<script>document.title = 'run'</script>",
    "'; drop table terms; --",
    "</script><img src=x>",
    "<r>x</r>",
]
LONG_REASON = "The survey failed. " + "The weather was too wet for the cores. " * 50 + "We will try again in June."
REASONS = [LONG_REASON, *HOSTILE, *(f"Bog {at} has not been surveyed." for at in range(94))]
YEARS = (2018, 2019, 2020)


def lay_out(inventory):
    pasture = {"land_use": "grassland", "climate": "temperate"}
    rows = [
        CROPLAND | {"stratum": name, "source": name, "area_ha": 107 + 31 * at**2} for at, name in enumerate(HOSTILE)
    ]
    rows += [
        CROPLAND | {"stratum": f"bog {at}", "area_ha": "NE", "reason": reason} for at, reason in enumerate(REASONS)
    ]
    rows += [
        pasture | {"stratum": "wet pasture", "area_ha": 100, "water_table_cm": 20},
        pasture | {"stratum": "dry pasture", "area_ha": 300, "water_table_cm": 60},
        pasture | {"stratum": "verges", "area_ha": "IE", "included_in": "3B2a", "reason": "Mapped with the fields."},
    ]
    inventory.settings(name=HOSTILE[1], first_year=YEARS[0])
    inventory.drained(*(row | {"year": year} for year in YEARS for row in rows))
    inventory.rewetted(pasture | {"stratum": "wet pasture", "area_ha": 50})
    inventory.factors(
        ONSITE | {"land_use": "cropland", "value": 7, "reference": HOSTILE[0]},
        ONSITE | {"land_use": "grassland", "formula": "0.1 * water_table_cm"},
    )
    waivers = [
        {"check": "double_counting", "reason": "Rewetted in June.", "expires": "2199-04-15"},
        {"check": "completeness", "rule": "sums_are_complete", "reason": "The bogs are small."},
    ]
    inventory.rows("waivers.csv", waivers)
    return inventory.rows("documentation.csv", [{"section": "table3", "text": text} for text in HOSTILE])
