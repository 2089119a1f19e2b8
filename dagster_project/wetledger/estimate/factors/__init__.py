"""Default and national factors, and which of them a class of land takes."""
