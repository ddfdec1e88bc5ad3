"""A ring of pairs of SST's test components. The links between pairs take 10 and 40 ns in turn.

Its one argument is the number of pairs, which is even.
"""

import sys

import sst  # type: ignore[import-not-found]

ELEMENT = "coreTestElement.message_mesh"
LATENCIES = ["1ns", "10ns", "1ns", "40ns"] * (int(sys.argv[1]) // 2)

links = [sst.Link(f"link{index}") for index in range(len(LATENCIES))]
for index in range(len(links)):
    component = sst.Component(f"component{index}", f"{ELEMENT}.enclosing_component")
    component.addParams({"id": index, "mod": 1, "verbose": 0})
    for slot, link in enumerate((index, index - 1)):
        component.setSubComponent("ports", f"{ELEMENT}.message_port", slot).addLink(
            links[link], "port0", LATENCIES[link]
        )
    component.setSubComponent("route", f"{ELEMENT}.route_message")
