{% import "parts.xml" as part %}
<qgis version="3.22.0" labelsEnabled="0">
  {{ part.temporal("departure", "arrival") }}
  <renderer-v2 type="singleSymbol"><symbols>{{ part.line(0, "90,98,110,110", 0.3) }}</symbols></renderer-v2>
</qgis>
