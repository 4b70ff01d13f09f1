"""GraphML, GEXF, GML and Pajek files give their graph, or a clear error."""

import gzip

from reading import InputCase

GRAPHML = """<?xml version="1.0"?><!-- <gexf> -->
<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="n" for="node" attr.name="weight"/>
<key id="w" for="edge" attr.name="Weight"><default> 4 </default></key>
<graph edgedefault="undirected"><edge source="b" target="c"/>
<node id="z"><data key="n">9<edge source="x" target="y"/></data></node>
<edge source="a&amp;" target="é"><data key="w">0.5</data></edge></graph></graphml>"""
GEXF = """<gexf><graph><nodes><node id="z" label="Z"/></nodes><edges><edge source="b" target="c"/>
<edge source="a&amp;" target="é" weight="0.5"/></edges></graph></gexf>"""
GML = """Creator "x [" # a comment
graph [ node [ id 1 label "a&amp;" graphics [ id 9 ] ] node [id 2 label "&#233;"]
edge [ source 1 target 2 value 0.5 ] edge [ source 3 target 4 value 4 ]
node [ id 3 label "b" ] node [ id 4 label "c" ] node [ id 5 label "z" ] ]"""
PAJEK = (
    '% note\r\n*Vertices 5\r\n1 "a&" 0.1\r\n2 é\r\n3 b\r\n4 c\r\n5 z\r\n'
    "*Arcs\r\n*Edges\r\n1 2 0.5 c Red\r\n3 4 c Red"
)


class Markup(InputCase):
    def test_direction_weights_and_isolated_vertices(self):
        for text, weight in [(GRAPHML, 4), (GEXF, 1), (GML, 4), (PAJEK, 1)]:
            for data in [
                text.encode(),
                text.encode("utf-8-sig"),
                gzip.compress(text.encode("utf-16")),
            ]:
                summary = self.assert_reads(f"a& é 0.5|b c {weight}", self.write("g", data))
                self.assertEqual((summary["vertices"], summary["directed"]), (5, False))

    def test_other_forms(self):
        for text, edges, *options in [
            (
                '<graphml><graph edgedefault="directed">'
                '<edge source="1" target="2" directed="false"/><node id="2">'
                '<graph><edge source="2" target="3"/></graph></node></graph></graphml>',
                "1 2|2 1|2 3",
            ),
            (
                '<gexf><graph defaultedgetype="directed"><attributes class="edge">'
                '<attribute id="0" title="km"/></attributes><edge source="2" target="1">'
                '<attvalue for="0" value="7"/></edge></graph></gexf>',
                "2 1 7",
                "--weight-column",
                "km",
            ),
            (
                'graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] '
                "edge [ source 2 target 1 ] directed 1 ]",
                "2 1",
            ),
            ("*vertices 3\n*arcslist\n3 1 2\n*edgeslist\n1 2\n", "3 1|3 2|1 2|2 1"),
            (
                "*Network x\n*Vertices 3 1\n*Matrix\n0 5\n*Partition p\n*Vertices 3\n1\n1\n2\n",
                "1 3 5",
            ),
            (GML, "a& é|b c", "--no-weights"),
            ("junk\n" + GEXF, "a& é 0.5|b c 1", "--skip-rows", 1),
        ]:
            with self.subTest(text):
                self.assert_reads(edges, self.write("g", text), *options)

    def test_a_late_weight_is_found_in_a_file_and_refused_in_a_long_pipe(self):
        edges = [(i, i + 1, 1) for i in range(9000)] + [(0, 0, 5)]
        body = "".join(f'<edge source="{u}" target="{v}"/>\n' for u, v, _ in edges[:-1])
        end = '<edge source="0" target="0" weight="5"/></graph></gexf>'
        self.assert_reads(edges, self.write("g", "<gexf><graph>" + body + end))
        piped = "<gexf><graph>" + body + " " * (17 << 20) + end
        self.assert_refused(
            self.read("-", stdin=piped, status=1), ":9001:", "--weight-column weight"
        )
        self.assert_reads(edges, "-", "--weight-column", "weight", stdin=piped)

    def test_faults_are_named(self):
        for text, *phrases in [
            (
                '<!DOCTYPE graphml [<!ENTITY a "&b;&b;">]>\n<graphml>&a;</graphml>',
                "g:1:",
                "entities",
            ),
            ('<!DOCTYPE gexf [<!ENTITY a SYSTEM "secret">]>\n<gexf>&a;</gexf>', "g:1:", "entities"),
            ("<graphml>" + "<a>" * 300, "limit of 256"),
            ("graph [" + " a [" * 300, "limit of 256"),
            ("<graphml><graph/>\n<graph/></graphml>", "g:2:", "more than one"),
            ("<graphml><graph>\n<hyperedge/></graph></graphml>", "g:2:", "hyperedge"),
            ('<gexf><graph>\n<edge source="1"/></graph></gexf>', "g:2:", "no target"),
            (GEXF.replace("0.5", "heavy"), "g:2:", "'heavy'"),
            (GML.replace("target 4", "target 7"), "g:3:", "'7'"),
            ("*Vertices 2\n*Arcs\n1 3\n", "g:3:", "1 to 2"),
            ("*Vertices 4000000000\n", "limit"),
        ]:
            self.assert_refused(self.read(self.write("g", text).name, status=1), *phrases)
        self.assertIn(
            "has no weight", self.read(self.write("g", GML.replace("value 4", ""))).stderr
        )
        self.assertIn("--encoding", self.read(self.write("g", PAJEK.encode("cp1252"))).stderr)
        self.assert_reads("a& é 0.5|b c 1", "g", "--encoding", "windows-1252")
        for name, text, first in [
            ("g.graphml", GRAPHML, 0),
            ("g.gexf", GEXF, 6),
            ("g.gml", GML, 7),
        ]:
            self.assert_cuts_refused(name, text.encode(), first)
