"""The flags that put a picture under a map, in the report and in the explorer."""

import click

from wsnplan.commands.invocation import together

backdrop_options = together(
    click.option(
        "--image", metavar="FILE", help="A floor plan or a photograph to lie under the map."
    ),
    click.option(
        "--bounds",
        metavar="EDGES",
        help="Where it lies: LEFT,BOTTOM,RIGHT,TOP in metres or degrees, or its width from 0,0. "
        "[default: by its world file]",
    ),
    click.option(
        "--tiles", metavar="URL", help="Fetch map tiles from this address, with {z}, {x} and {y}."
    ),
    click.option("--credit", metavar="TEXT", help="Whom the picture or the tiles are by."),
)
