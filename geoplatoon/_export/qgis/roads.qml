{% import "parts.xml" as part %}
<qgis version="3.22.0" labelsEnabled="0">
  <renderer-v2 type="singleSymbol"><symbols>{{ part.line(0, "219,217,210,255", 0.2) }}</symbols></renderer-v2>
</qgis>
