"""Writing a plan: tables, GeoJSON, the GeoPackage and QGIS project, and the web map."""
