"""The report, the GeoPackage and the workbook. Internal."""
