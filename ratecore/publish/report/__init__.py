"""The morning report: a static site and a workbook for each date."""
