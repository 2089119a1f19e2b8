"""Great Expectations, imported with its analytics off."""

import os

os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
from great_expectations.data_context.types import base

__all__ = ["base", "gx"]
