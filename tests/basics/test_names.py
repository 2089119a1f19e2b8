import pytest

from wetledger.basics.declarations import tables
from wetledger.basics.findings import SEVERITY
from wetledger.basics.names import class_name_of, declared_names
from wetledger.estimate.factors.defaults import default_factors, factor_sets
from wetledger.estimate.methods import METHODS


@pytest.mark.parametrize(
    ("label", "name"),
    [
        (
            "land_use=forest_land, previous_land_use=grassland, climate=tropical_wet, condition=undrained",
            "forest land converted from grassland, tropical wet climate, undrained",
        ),
        ("land_use=grassland|cropland, drainage=deep", "grassland or cropland, deep drainage"),
        ("fire_type=wildfire|prescribed, drained=no", "wildfire or prescribed fire, undrained"),
        ("stratum=fen_7, north, own_zone=B", 'stratum "fen_7, north", own zone "B"'),
        ("all classes", "all classes"),
    ],
)
def test_a_class_is_named_in_words_and_a_user_s_own_text_stays_as_it_is(label, name):
    assert class_name_of(label) == name


def test_every_word_of_a_method_and_every_check_has_a_name():
    names = declared_names()
    cells = {
        (name, word) for table in METHODS for name, column in tables()[table].columns.items() for word in column.words
    }
    for factor in (factor for name in factor_sets() for factor in default_factors(name)):
        cells |= {(column, word) for column, words in factor.selectors.items() for word in words}
    assert {
        cell for cell in cells if cell[0] not in names.cells and cell[1] not in names.words.get(cell[0], {})
    } == set()
    assert set(METHODS) <= set(names.tables)
    assert set(SEVERITY) == set(names.checks)
