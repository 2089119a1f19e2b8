"""What a grid's rows and columns are: headers, units, titles and footers."""
