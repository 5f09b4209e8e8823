import numpy as np
import pytest
from PIL import Image

from embodied_swarm import MissionError, load_mission
from embodied_swarm.mission.maps import load_map
from embodied_swarm.world.floor import World
from embodied_swarm.world.occupancy import FREE, OCCUPIED, UNKNOWN
from support.runs import command
from support.scenes import trips, write

GREY = np.array([[0, 254, 254], [254, 205, 254]], dtype=np.uint8)
CELLS = [[FREE, UNKNOWN, FREE], [OCCUPIED, FREE, FREE]]


def map_of(folder, image, origin="[0, 0, 0]", extra=""):
    (folder / "map.yaml").write_text(
        f"image: {image}\nresolution: 1\norigin: {origin}\n"
        f"free_thresh: 0.196\noccupied_thresh: 0.65\nsaved_by: a tool\n{extra}"
    )
    return load_map(folder / "map.yaml")


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("a.pgm", "L"),
        ("a.bmp", "L"),
        ("a.bmp", "RGB"),
        ("a.png", "P"),
        ("a.png", "RGBA"),
        ("a.png", "LA"),
    ],
)
def test_every_image_format_gives_the_same_cells(tmp_path, name, mode):
    Image.fromarray(GREY).convert(mode).save(tmp_path / name)
    assert map_of(tmp_path, name).cells.tolist() == CELLS


@pytest.mark.parametrize(
    "data",
    [
        b"P2\n# a comment\n3 2\n255\n0 254 254\r\n254 205 254\n",
        b"P2 3 2 1000 0 996 996 996 700 996\n",
        b"P5 3 2 65535\n" + (GREY.astype(np.uint16) * 257).astype(">u2").tobytes(),
    ],
)
def test_ascii_and_16_bit_pgm_give_them_too(tmp_path, data):
    (tmp_path / "a.pgm").write_bytes(data)
    assert map_of(tmp_path, "a.pgm").cells.tolist() == CELLS


def test_negate_raw_and_alpha_follow_nav2(tmp_path):
    Image.fromarray(255 - GREY).save(tmp_path / "negated.png")
    assert map_of(tmp_path, "negated.png", extra="negate: 1").cells.tolist() == CELLS
    Image.fromarray(np.array([[100, 0, 0], [0, 255, 0]], np.uint8)).save(tmp_path / "raw.png")
    assert map_of(tmp_path, "raw.png", extra="mode: RAW\nnegate: true").cells.tolist() == CELLS
    pixels = np.dstack([np.where(GREY, 254, 0)] * 3 + [np.where(GREY == 205, 254, 255)])
    Image.fromarray(pixels.astype(np.uint8)).save(tmp_path / "alpha.png")
    assert map_of(tmp_path, "alpha.png").cells.tolist() == CELLS


@pytest.mark.parametrize(
    ("origin", "wall", "floor"),
    [
        ("[10, 20, -nan]", 10.5 + 21.5j, 10.5 + 20.5j),
        ("[10, 20, 1.5707963]", 8.5 + 20.5j, 9.5 + 20.5j),
    ],
)
def test_the_top_row_is_the_highest_y_and_the_yaw_turns_the_map(tmp_path, origin, wall, floor):
    Image.fromarray(GREY).save(tmp_path / "a.pgm")
    world = World(map=map_of(tmp_path, "a.pgm", origin))
    assert world.clearance(np.array([wall, floor, 0j])).tolist() == pytest.approx([0, 0.5, 0])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (None, "no such file"),
        (b"P5 3 2 255\n\0", "not a whole"),
        (b"P5 9000 9000 255\n", "50,000,000 cells"),
    ],
)
def test_a_bad_image_is_named(tmp_path, data, cause):
    if data:
        (tmp_path / "a.pgm").write_bytes(data)
    with pytest.raises(MissionError, match=rf"map\.yaml:1: .*a\.pgm.*{cause}"):
        map_of(tmp_path, "a.pgm")


@pytest.mark.parametrize(
    ("name", "occupied", "free", "between"),
    [
        ("tb3_sandbox", 870, 7903, 138_683),
        ("depot", 5947, 179_481, 0),
        ("warehouse", 30_951, 1_422_292, 230_801),
        ("depot_speed", 3735, 0, 181_693),
        ("TenByTen", 20, 78, 2),
        ("tb4_maze", 10_650, 313_351, 124_229),
    ],
)
def test_public_maps_have_their_cell_counts(public_data, name, occupied, free, between):
    grid = load_map(next((public_data / "maps" / name).glob("*.yaml")))
    assert [(grid.cells == kind).sum() for kind in (OCCUPIED, FREE, UNKNOWN)] == [
        occupied,
        free,
        between,
    ]
    assert sum((c - a) * (d - b) for a, b, c, d in grid.blocks) == occupied + between


def mission_on(folder, pixels, free_thresh, mode="L"):
    Image.fromarray(pixels).convert(mode).save(folder / "a.png")
    (folder / "map.yaml").write_text(
        "image: a.png\nresolution: 2\norigin: [0, 0, 0]\n"
        f"free_thresh: {free_thresh}\noccupied_thresh: 0.65\n"
    )
    return write(folder, trips([(5, 1, 0)], [(5, 3)], world={"map": "map.yaml"}))


@pytest.mark.parametrize(
    ("pixels", "free_thresh", "mode", "count"),
    [
        (GREY, 0.25, "L", 1),
        (GREY, 0.25, "RGB", 1),
        (GREY, 0.196, "L", 0),
        (np.where(GREY == 205, 254, GREY).astype(np.uint8), 0.25, "L", 0),
    ],
)
def test_unknown_grey_that_reads_as_free_is_warned_of(tmp_path, pixels, free_thresh, mode, count):
    warnings = load_mission(mission_on(tmp_path, pixels, free_thresh, mode)).warnings()
    assert ["in 1 of its cells" in each.cause for each in warnings] == [True] * count


def test_run_prints_warnings_and_goes_on(tmp_path):
    result = command("run", mission_on(tmp_path, GREY, 0.25), "--out", tmp_path / "out")
    assert result.returncode == 0
    assert "set free_thresh to 0.196" in result.stderr
