"""The values in KML and GPX that GDAL leaves out: tracks, data beside a schema, and extensions."""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from groundwave.errors import InputError
from groundwave.readers.kml import rewritten

_KML = "{http://www.opengis.net/kml/2.2}"
_GPX_POINTS = {"waypoints": "wpt", "track_points": "trkpt", "route_points": "rtept"}

Values = dict[str, str]


def gpx_extensions(data: bytes, layer: str) -> list[Values]:
    """Return the values in each point's extensions, however nested, named without a prefix."""
    if layer not in _GPX_POINTS or b"extensions" not in data:
        return []
    found = []
    for point in ElementTree.fromstring(data).iterfind(f".//{{*}}{_GPX_POINTS[layer]}"):
        values: Values = {}
        for each in point.iterfind("{*}extensions//*"):
            if not len(each) and (text := _text(each)):
                name = each.get("name") or _tag(each)
                name += f" ({unit})" if (unit := each.get("unit") or each.get("units")) else ""
                values[name + " 2" * (name in values)] = text
        found.append(values)
    return found


def plain_kml(data: bytes) -> bytes | None:
    """Return KML or KMZ with every value as plain `Data` on a point, or None if it is so now."""
    return rewritten(data, _plain)


def _plain(data: bytes) -> bytes | None:
    if b"Track" not in data and b"Schema" not in data:
        return None
    root = ElementTree.fromstring(data)
    for each in root.iter():
        each.tag = _tag(each)
    has_points, parents = root.find(".//Point") is not None, list(root.iter())
    schemas = {f"#{each.get('id')}": each for each in root.iter("Schema")}
    for parent in parents:
        children: list[Element] = []
        for child in parent:
            # Beside points, a track with no values of its own is only the way between them.
            tracks = list(child.iter("Track")) if child.tag == "Placemark" else []
            if tracks and (not has_points or child.find(".//SimpleArrayData") is not None):
                children += _points_of(child, tracks)
            elif child not in schemas.values():
                children.append(child)
        parent[:] = children
    for extended in root.iter("ExtendedData"):
        for block in extended.findall("SchemaData"):
            extended.remove(block)
            _add(extended, {each.get("name", ""): _text(each) for each in block.iter("SimpleData")})
    root.set("xmlns", _KML[1:-1])
    return bytes(ElementTree.tostring(root, "utf-8"))


def _points_of(placemark: Element, tracks: list[Element]) -> Iterator[Element]:
    name, number = placemark.findtext("name") or "point", 0
    for track in tracks:
        columns = {
            each.get("name", ""): each.findall("value") for each in track.iter("SimpleArrayData")
        }
        columns["time"], places = track.findall("when"), track.findall("coord")
        for key, cells in columns.items():
            if cells and len(cells) != len(places):
                raise InputError(f"a track has {len(places)} points but {len(cells)} of {key!r}")
        for index, place in enumerate(places):
            number, made = number + 1, Element("Placemark")
            SubElement(made, "name").text = f"{name.strip()} {number}"
            made.extend(shared := [Element("ExtendedData"), Element("Point")])
            shared[0].extend(placemark.findall("ExtendedData/Data"))
            _add(shared[0], {key: _text(cells[index]) for key, cells in columns.items() if cells})
            shared[1].extend(track.findall("altitudeMode"))
            SubElement(shared[1], "coordinates").text = ",".join(_text(place).split())
            if _text(place):  # a gap in the log has no position
                yield made


def _add(extended: Element, values: Values) -> None:
    for name, text in values.items():
        SubElement(SubElement(extended, "Data", name=name), "value").text = text


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _text(element: Element) -> str:
    return " ".join((element.text or "").split())
