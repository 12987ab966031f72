"""The words by which a header names a field."""

from collections.abc import Mapping
from dataclasses import dataclass

from wsnplan.io.parsing.unit_words import PER_SECOND
from wsnplan.model.nodes_links import LINK_FIELDS, NODE_FIELDS, NODE_TEXTS

# Each field's usual headers, in lower case without punctuation. An earlier one wins over a later.
Vocabulary = Mapping[str, str]
NODE_HEADERS: Vocabulary = {
    "id": "id nodeid node moteid mote sensorid deviceid mac macaddress eui eui64 deveui "
    "sensor device nodename sensorname devicename name label nodeno nodenumber stationid "
    "station networkaddress userid uid serial serialnumber ieee ieeeaddress site siteid sitename",
    "role": "role nodetype type kind devicetype",
    "x_m": "x posx xpos xcoord xcoordinate xposition positionx easting east utmx utme",
    "y_m": "y posy ypos ycoord ycoordinate yposition positiony northing north utmy utmn",
    "z_m": "z posz zpos zcoord height altitude alt elevation",
    "lat": "lat latitude gpslat gpslatitude decimallatitude",
    "lon": "lon lng long longitude gpslon gpslng gpslongitude decimallongitude",
    "energy_j": "energy energyleft remainingenergy residualenergy initialenergy battery "
    "batteryenergy batterylevel batteryleft",
    "capacity_j": "batterycapacity capacity",
    "battery_level": "soc stateofcharge",
    "battery_volts": "batteryvoltage vbat vbatt batv battv voltage",
    "battery": "batterytype",
    "power": "powersource powersupply externalpowersource mainspowered ismains mains power",
    "rate_bps": "rate datarate traffic",
    "rate_std_bps": "ratestd",
    "interval_s": "interval reportinginterval",
    "packets_per_s": "",
    "payload_bits": "payloadsize packetsize payload bytesperpacket bytespermessage bytesperreport",
    "harvest_w": "harvest solar",
    "panel_w": "panel solarpanel",
    "sun_h": "sunhours peaksunhours",
    "radio": "radio hardware radioprofile chip archi",
    "mac": "macprotocol macprofile maclayer",
    "label": "label friendlyname longname displayname name nodename devicename sensorname",
    "address": "macaddress mac eui64 eui deveui ieee ieeeaddress linkaddress extaddress address",
    "state": "state status",
    "point": "wkt geometry geom thegeom latlon latlng latlong coordinates gps",
    "sink": "issink sink isgateway isroot",
}
LINK_HEADERS: Vocabulary = {
    "source": "source src from sender sourceid srcid senderid fromid fromnode sourcenode "
    "transmitter node1 nodea srcnode txnode txid srcmac srcaddr tx",
    "target": "target dst dest destination to receiver targetid dstid receiverid toid tonode "
    "targetnode node2 nodeb dstnode rxnode rxid dstmac dstaddr destid destnode "
    "destinationid destinationnode rx",
    "reliability": "reliability pdr prr probability prob delivery deliveryratio deliveryrate "
    "packetdeliveryratio packetreceptionratio packetreceptionrate successrate successratio "
    "successprobability linkreliability",
    "reliability_std": "reliabilitystd pdrstd prrstd",
    "delay_s": "delay latency",
    "delay_std_s": "delaystd latencystd jitter",
    "bandwidth_bps": "bandwidth capacity",
    "bandwidth_std_bps": "bandwidthstd",
    "samples": "samples",
    "tx_j_per_bit": "txjperbit",
    "etx": "etx",
    "loss": "packetloss lossrate lossratio packetlossrate packeterrorrate per loss",
    "sent": "sent packetssent sentpackets txpackets txcount numtx transmitted",
    "received": "received packetsreceived receivedpackets rxpackets rxcount numrx",
    "lqi": "lqi linkquality",
    "tq": "tq",
    "rssi": "rssi",
    "snr": "snr",
}
# Any other field goes by its own name alone. A number's of several words must be spelt exactly.
NODE_HEADERS = {**{name: name * name.isalnum() for name in NODE_FIELDS}, **NODE_HEADERS}
NODE_HEADERS = {
    **NODE_HEADERS,
    **{name: NODE_HEADERS.get(name, name.replace("_", "")) for name in NODE_TEXTS},
}
LINK_HEADERS = {**{name: name * name.isalnum() for name in LINK_FIELDS}, **LINK_HEADERS}

# The SI unit of each numeric field, and of the columns from which a field is worked out.
UNITS = {name: rule.unit for name, rule in (NODE_FIELDS | LINK_FIELDS).items()} | {
    **{"battery_level": "", "battery_volts": "V", "panel_w": "W", "sun_h": "h"},
    **{"interval_s": "s", "packets_per_s": PER_SECOND, "payload_bits": "b"},
    **{"lqi": "", "tq": "", "rssi": "dBm", "snr": "dB"},
}

# Fields that state one thing in different kinds of unit. The unit says which a column is.
BATTERY = ("energy_j", "capacity_j", "battery_level", "battery_volts")
TRAFFIC = ("rate_bps", "interval_s", "packets_per_s")
DELIVERY = ("reliability", "lqi", "rssi", "snr", "tq")
FAMILIES = {name: family for family in (BATTERY, TRAFFIC, DELIVERY) for name in family}


@dataclass(frozen=True)
class Wording:
    """A header that has a word of each `needed` set, and no word outside `allowed`."""

    field: str
    needed: tuple[frozenset[str], ...]
    allowed: frozenset[str]
    needs_unit: bool = False


def _wording(field: str, *needed: str, also: str = "", needs_unit: bool = False) -> Wording:
    sets = tuple(frozenset(words.split()) for words in needed)
    return Wording(field, sets, frozenset(f"{_ANY} {also}".split()).union(*sets), needs_unit)


_ANY = (
    "node sensor device mote the of in at value val avg mean average last latest est estimated "
    "measured reported approx initial typical"
)
_PLACE = "pos position location loc coord coords coordinate coordinates gps point map site local"
_GRID = f"{_PLACE} utm grid axis offset"
_CELL = "battery batteries batt bat akku batterie bateria batteria accu"
_LEFT = "left remaining remain residual available current stored rest level lvl status state"
_SENDING = "report reporting send sending tx transmit transmission uplink upload update packet msg"
_SENDING += " message data broadcast beacon"
_END = "id node addr address mac name eui"
_NODE = "node mote sensor device dev station unit logger"
BATTERY_WORDS = frozenset(f"{_CELL} vbat vbatt".split())
# With one of these, a header about a battery is about something other than what is left in it.
OTHER_THAN_CHARGE = frozenset(
    """used consumed consumption spent drain drained draw usage per daily temp temperature cost
    price date installed changed replaced replacement life lifetime age days months years count
    number no qty quantity low ok warning alarm threshold min max cutoff weight serial id cycles
    health resistance charging time year solar harvested saved discharge discharged
    depleted""".split()  # noqa: SIM905
)

WORDINGS = (
    _wording("id", _NODE, "id name no number nr num identifier code eui", also="end ids info"),
    _wording("x_m", "x easting eastings east", also=_GRID),
    _wording("y_m", "y northing northings north", also=_GRID),
    _wording("x_m", "e", "utm grid coord coordinate"),
    _wording("y_m", "n", "utm grid coord coordinate"),
    _wording(
        "z_m",
        "z height altitude alt elevation elev ele",
        also=f"{_GRID} msl amsl asl agl above ground sea level antenna mount mounting",
    ),
    _wording("lat", "lat latitude latitud breitengrad", also=f"{_PLACE} y decimal wgs 84"),
    _wording(
        "lon", "lon lng long longitude longitud längengrad", also=f"{_PLACE} x decimal wgs 84"
    ),
    _wording("battery_level", "soc", also=f"{_CELL} {_LEFT}"),
    _wording("battery_level", "state", "charge", also=_CELL),
    _wording("battery_volts", "voltage volts volt vbat vbatt vcc vdd", also=f"{_CELL} cell supply"),
    _wording("battery_volts", "voltage", "nominal rated", also=f"{_CELL} cell"),
    _wording("battery", f"{_CELL} cell", "type model chemistry kind name"),
    _wording("energy_j", f"{_CELL} energy charge", also=f"{_LEFT} pack cell"),
    _wording("energy_j", "capacity cap", _LEFT, also=_CELL),
    _wording(
        "capacity_j",
        "capacity cap size full fresh nominal rated",
        f"{_CELL} capacity",
        also="cell pack usable total energy",
    ),
    _wording("energy_j", _CELL, "life power", also=_LEFT, needs_unit=True),
    _wording(
        "interval_s",
        "interval period every periodicity heartbeat",
        also=f"{_SENDING} time wake wakeup sleep",
    ),
    _wording("interval_s", "interval period", "sample sampling measurement logging reading"),
    _wording(
        "packets_per_s", "packets messages msgs uplinks reports transmissions", needs_unit=True
    ),
    _wording("rate_bps", "rate traffic throughput datarate", also=f"{_SENDING} generation"),
    _wording("packets_per_s", "frequency freq", _SENDING),
    _wording("payload_bits", "payload", also="size length len app application"),
    _wording("payload_bits", "packet pkt message msg frame report", "size length len", also="app"),
    _wording("payload_bits", "packet pkt message msg frame", needs_unit=True),
    _wording("panel_w", "panel pv", also="solar power peak rating size"),
    _wording("sun_h", "sun sunshine sunlight psh", also="peak daily winter full per day hours"),
    _wording("harvest_w", "harvest harvested harvesting solar", also="power input"),
    _wording("source", "source src from sender transmitter", also=_END),
    _wording("target", "target dst dest destination to receiver", also=_END),
    _wording("reliability", "reliability pdr prr psr", also="link packet"),
    _wording(
        "reliability",
        "delivery success reception delivered",
        "rate ratio probability prob",
        also="link packet frame",
    ),
    _wording(
        "reliability", "delivery delivered success reception", also="link packet", needs_unit=True
    ),
    _wording("delay_s", "delay latency", also="link hop"),
    _wording("etx", "etx", also="link"),
    _wording("lqi", "lqi lq quality linkquality", also="link indicator index signal"),
    _wording("tq", "tq", also="link batman"),
    _wording("rssi", "rssi rss signal", also="link strength level rx received median"),
    _wording("snr", "snr lsnr sinr", also="link rx median lora"),
    _wording("snr", "signal", "noise", also="to ratio"),
)
