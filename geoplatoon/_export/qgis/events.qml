{% import "parts.xml" as part %}
<qgis version="3.22.0" labelsEnabled="0" hasScaleBasedVisibilityFlag="1" minScale="2500000" maxScale="0">
  {{ part.temporal("time", "end_time") }}
  <renderer-v2 type="categorizedSymbol" attr="kind">
    <categories>
      <category value="merge" symbol="0" label="Merge" render="true"/>
      <category value="split" symbol="1" label="Split" render="true"/>
      <category value="break" symbol="2" label="Break" render="true"/>
    </categories>
    <symbols>
      {{ part.marker(0, "triangle", "213,94,0,255", "255,255,255,255", 2.8) }}
      {{ part.marker(1, "diamond", "255,255,255,255", "213,94,0,255", 2.4) }}
      {{ part.marker(2, "circle", "204,121,167,255", "255,255,255,255", 2.2) }}
    </symbols>
  </renderer-v2>
</qgis>
