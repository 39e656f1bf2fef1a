{% import "parts.xml" as part %}
<qgis version="3.22.0" labelsEnabled="0">
  <renderer-v2 type="singleSymbol">
    <symbols><symbol type="fill" name="0" alpha="1"><layer class="SimpleFill" enabled="1">
      {{ part.options({"color": "248,247,243,255", "outline_color": "176,183,191,255", "outline_width": 0.2}) }}
    </layer></symbol></symbols>
  </renderer-v2>
</qgis>
