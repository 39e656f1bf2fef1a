"""Run by the system's Python, which has QGIS: open a project, render it, and print what QGIS sees."""

import json
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

folder = Path(sys.argv[1])
application = core.QgsApplication([], False)
application.initQgis()
project = core.QgsProject.instance()
assert project.read(str(folder / "plan.qgz"))
tree = project.layerTreeRoot()


def painted(layers, name, period=None):
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(1200, 900))
    settings.setExtent(project.viewSettings().defaultViewExtent())
    settings.setBackgroundColor(QColor(221, 230, 237))
    if period:
        settings.setIsTemporal(True)
        settings.setTemporalRange(core.QgsDateTimeRange(*period))
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    image.save(str(folder / f"{name}.png"))
    return sum(
        image.pixelColor(x, y) != settings.backgroundColor() for x in range(0, 1200, 2) for y in range(0, 900, 2)
    )


layers = {layer.name(): layer for layer in tree.layerOrder()}
alone = {name: core.QgsVectorLayer(f"{folder}/plan.gpkg|layername={name}") for name in layers}
start = project.timeSettings().temporalRange().begin()
seen = {
    "crs": project.crs().authid(),
    "layers": {
        name: [it.isValid(), it.crs().authid(), it.renderer().type(), it.labelsEnabled()] for name, it in layers.items()
    },
    "alone": {name: layer.renderer().type() for name, layer in alone.items()},
    "moment": painted(tree.checkedLayers(), "moment", (start.addSecs(7200), start.addSecs(7800))),
    "time_type": layers["legs"].fields().field("start_time").typeName(),
    "whole": painted(tree.checkedLayers(), "whole"),
    "legs": painted([layers["legs"]], "legs"),
    "legs_always": painted([layers["legs"]], "legs_always", (start, start.addDays(9))),
    "legs_then": painted([layers["legs"]], "legs_then", (start.addSecs(3 * 3600), start.addSecs(3 * 3600 + 600))),
    "legs_before": painted([layers["legs"]], "legs_before", (start.addDays(-2), start.addDays(-1))),
    "trucks": [feature["truck_id"] for feature in layers["routes"].getFeatures()],
    "depots": [feature["name"] for feature in layers["depots"].getFeatures()],
}
(folder / "seen.json").write_text(json.dumps(seen))
