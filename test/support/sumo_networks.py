"""Makes SUMO networks with SUMO's own programs."""

import subprocess
from pathlib import Path

import sumo

ARMS = {"w": (-150, 0), "e": (150, 0), "s": (0, -150), "n": (0, 150)}


def crossroads(folder, *options, edges=(), connections=""):
    """Return the junction c with a lane each way on each arm, such as wc and cw.

    `edges` gives some of those the rest of their element.
    """
    rows = [f'<node id="{k}" x="{x}" y="{y}"/>' for k, (x, y) in (ARMS | {"c": (0, 0)}).items()]
    (folder / "n.xml").write_text(f"<nodes>{''.join(rows)}</nodes>")
    rows = [
        f'<edge id="{name}" from="{name[0]}" to="{name[1]}" {dict(edges).get(name, "/>")}'
        for arm in ARMS
        for name in (f"{arm}c", f"c{arm}")
    ]
    (folder / "e.xml").write_text(f"<edges>{''.join(rows)}</edges>")
    (folder / "c.xml").write_text(f"<connections>{connections}</connections>")
    command = "-n n.xml -e e.xml -x c.xml -o made.net.xml -X never --no-turnarounds"
    program = Path(sumo.SUMO_HOME, "bin", "netconvert")
    options = [*command.split(), "--offset.disable-normalization", *options]
    subprocess.run([program, *options], cwd=folder, check=True, capture_output=True)
    return folder / "made.net.xml"
