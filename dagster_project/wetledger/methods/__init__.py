"""One module for each method of the guidance: frames in, terms out."""

from wetledger.methods import drained_organic_soils, rewetted_organic_soils
from wetledger.methods.method import Method

METHODS: dict[str, Method] = {
    method.table: method for method in (drained_organic_soils.METHOD, rewetted_organic_soils.METHOD)
}
