"""The DI and Machinery nodes against the official NodeSets, from npm's node-opcua-nodesets."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree

import pytest
from asyncua import Client, ua

from tests.support.processes import FREE_PORTS, PATIENCE_S, Process
from tests.support.rig import accept
from tests.support.secured import attribute_of, walk

FILES = "Opc.Ua.NodeSet2.xml", "Opc.Ua.Di.NodeSet2.xml", "Opc.Ua.Machinery.NodeSet2.xml"
UA, XML = "http://opcfoundation.org/UA/", "{http://opcfoundation.org/UA/2011/03/UANodeSet.xsd}"
DI, MA, OWN = f"{UA}DI/", f"{UA}Machinery/", "urn:mekik"
TYPE_DEFINITION, SUBTYPE, RULE, INTERFACE, ADD_IN = ((UA, n) for n in (40, 45, 37, 17603, 17604))
CHILD = (UA, 46), (UA, 47)
MANDATORY, MANDATORY_PLACEHOLDER = (UA, 78), (UA, 11510)


@dataclass
class Node:
    """An id and a name are each a namespace's URI with something."""

    sort: str = ""
    name: tuple = ()
    data_type: tuple | None = None
    rank: int | None = None
    abstract: bool = False
    value: list = field(default_factory=list)
    references: set = field(default_factory=set)

    def targets(self, *sorts, forward=True):
        return [end for sort, ahead, end in self.references if sort in sorts and ahead == forward]


def read_nodeset(path, nodes):
    root = ElementTree.parse(path).getroot()
    uris = [UA, *(uri.text for uri in root.iter(f"{XML}Uri"))]
    aliases = {alias.get("Alias"): alias.text for alias in root.iter(f"{XML}Alias")}

    def key(text):
        parsed = ua.NodeId.from_string(aliases.get(text, text))
        return uris[parsed.NamespaceIndex], parsed.Identifier

    for element in (element for element in root if element.get("NodeId")):
        node, sort = nodes[own := key(element.get("NodeId"))], element.tag.removeprefix(f"{XML}UA")
        index, _, name = element.get("BrowseName").partition(":")
        node.sort, node.abstract = sort, element.get("IsAbstract") == "true"
        node.name = (uris[int(index)], name) if index.isdigit() else (UA, element.get("BrowseName"))
        if sort.startswith("Variable"):
            node.data_type, node.rank = (
                key(element.get("DataType", "i=24")),
                int(element.get("ValueRank", -1)),
            )
        node.value = [
            word
            for value in element.findall(f"{XML}Value")
            for word in " ".join(value.itertext()).split()
        ]
        for reference in element.iter(f"{XML}Reference"):
            sort, forward = (
                key(reference.get("ReferenceType")),
                reference.get("IsForward") != "false",
            )
            node.references.add((sort, forward, key(reference.text)))
            nodes[key(reference.text)].references.add((sort, not forward, own))


async def read_server(client):
    async with client:
        uris, found = await client.get_namespace_array(), await walk(client)
        names = "NodeClass", "BrowseName", "DataType", "ValueRank", "IsAbstract", "Value"
        columns = [await attribute_of(client, found, ua.AttributeIds[name]) for name in names]

    def key(node_id):
        return node_id and (uris[node_id.NamespaceIndex], node_id.Identifier)

    nodes = {}
    for own, references in found.items():
        sort, name, data_type, rank, abstract, value = (c[own].Value.Value for c in columns)
        values = value if isinstance(value, list) else [] if value is None else [value]
        nodes[key(own)] = Node(
            ua.NodeClass(sort).name,
            (uris[name.NamespaceIndex], name.Name),
            *(key(data_type), rank, bool(abstract), [str(getattr(v, "Text", v)) for v in values]),
            {(key(r.ReferenceTypeId), r.IsForward, key(r.NodeId)) for r in references},
        )
    return nodes


@pytest.fixture(scope="module")
def official(npm_packages):
    nodes = defaultdict(Node)
    for name in FILES:
        read_nodeset(npm_packages / "node-opcua-nodesets/nodesets" / name, nodes)
    return dict(nodes)


@pytest.fixture(scope="module", params=["worm_axis", *accept("every_example")])
def examples(request):
    return request.param


@pytest.fixture(scope="module")
def ours(request, examples, npm_packages, tmp_path_factory):
    if examples == "worm_axis":
        return asyncio.run(read_server(request.getfixturevalue("shared_runtime").client("viewer")))
    with Process(tmp_path_factory.mktemp("nodesets"), "demo", "--idle", *FREE_PORTS) as demo:
        return asyncio.run(read_server(Client(demo.url, PATIENCE_S)))


def lineage(official, key):
    yield key
    for parent in official[key].targets(SUBTYPE, forward=False):
        yield from lineage(official, parent)


def test_every_node_of_theirs_is_as_they_define_it(official, ours):
    copies = {key: node for key, node in ours.items() if key[0] in (DI, MA)}
    assert len(copies) > 40
    for key, node in copies.items():
        theirs = official[key]
        for name in ("sort", "name", "data_type", "rank", "abstract", "value"):
            assert getattr(node, name) == getattr(theirs, name), (key, name)
        shared = {r for r in node.references if r[2][0] != OWN and r[0] != (UA, 48)}  # HasNotifier
        assert shared <= theirs.references, key
        for sort in (TYPE_DEFINITION, RULE):
            assert node.targets(sort) == theirs.targets(sort), key
        for child in theirs.targets(*CHILD):
            if set(official[child].targets(RULE)) & {MANDATORY, MANDATORY_PLACEHOLDER}:
                assert child in node.targets(*CHILD), key


def check_instance(official, ours, node, declarations):
    """`declarations` are its types, and what it stands for in its parent's type."""
    declared = {}
    for key in reversed(declarations):
        declared |= {
            official[c].name: c for c in official[key].targets(*CHILD) if official[c].targets(RULE)
        }
    children = {ours[child].name: ours[child] for child in node.targets(*CHILD)}
    for name, key in declared.items():
        theirs, (rule,) = official[key], official[key].targets(RULE)
        if rule == MANDATORY_PLACEHOLDER:
            assert {tuple(c.targets(TYPE_DEFINITION)) for c in children.values()} == {
                tuple(theirs.targets(TYPE_DEFINITION))
            }
        elif rule == MANDATORY or name in children:
            child = children[name]
            assert (child.sort, child.targets(TYPE_DEFINITION)) == (
                theirs.sort,
                theirs.targets(TYPE_DEFINITION),
            )
            assert theirs.data_type in lineage(official, child.data_type), name
    strangers = {name for name in children if name[0] != OWN} - set(declared)
    assert strangers <= {(MA, "MachineryBuildingBlocks")}, node.name


def test_every_instance_has_what_its_type_demands(official, ours, examples):
    instances = [node for key, node in ours.items() if key[0] == OWN and node.sort != "Method"]
    for node in instances:
        (own_type,) = node.targets(TYPE_DEFINITION)
        assert not official[own_type].abstract
        types = [
            t for start in (own_type, *node.targets(INTERFACE)) for t in lineage(official, start)
        ]
        check_instance(official, ours, node, types)
    assert len(instances) > (200 if examples == "worm_axis" else 2000)


def test_every_machine_is_in_the_folder_with_its_blocks_under_their_default_names(
    official, ours, examples
):
    machines = [ours[key] for key in ours[MA, 1001].targets((UA, 35))]
    assert len(machines) == (1 if examples == "worm_axis" else 6)
    for machine in machines:
        (blocks,) = (
            ours[c] for c in machine.targets(*CHILD) if ours[c].name[1] == "MachineryBuildingBlocks"
        )
        found = {ours[key].targets(TYPE_DEFINITION)[0]: ours[key] for key in blocks.targets(ADD_IN)}
        assert set(found) == {(MA, number) for number in (1012, 1002, 1008, 1009, 1015)}
        assert [ours[key] for key in machine.targets(ADD_IN)] == [found[MA, 1012]]
        for own_type, block in found.items():
            properties = (official[key] for key in official[own_type].targets(*CHILD))
            (default,) = (p.value for p in properties if p.name[1] == "DefaultInstanceBrowseName")
            assert block.name == ({"1": MA, "2": DI}[default[0]], default[1])
