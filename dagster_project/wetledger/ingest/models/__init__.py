"""Reading the outputs of DNDC and FVS as a parcel's yearly figures."""
