{% import "parts.xml" as part %}
<qgis version="3.22.0" labelsEnabled="1">
  <renderer-v2 type="singleSymbol">
    <symbols>{{ part.marker(0, "square", "43,50,62,255", "255,255,255,255", 1.3) }}</symbols>
  </renderer-v2>
  {{ part.labels("coalesce(nullif(name, ''), depot_id)", 8, "27,34,46,255", 9, 2500000) }}
</qgis>
