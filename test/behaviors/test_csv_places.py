import pytest

from embodied_swarm import MissionError, load_mission
from support.rearranging import team
from support.scenes import write


def places(folder, data):
    (folder / "places.csv").write_bytes(data)
    return load_mission(write(folder, team([[0, 0]], {"to": "places.csv"}))).plan()["places"]


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n3,4.25",
        "x,y\r\n1.5,-2\r\n\r\n,\r\n3,4.25\r\n",
        "1,5;-2\n3;4,25\n",
        "1,5\t-2\n3\t4,25\n",
        "1,5 -2\n3   4,25\n",
        "sep=;\nX (m);Y (m)\n1,5;-2\n3;4,25\n",
        'Café, layout 2\n\n"name","y","x"\n"a, b","-2","1,5"\nc,"4,25",3\n',
        "Layout,2024\nid,x,y,z\n1,1.5,-2,0\n2,3,4.25,0\n",
        "east,north\n1.5,-2\n3,4.25\n",
        "# y x\n-2e0 1.5e0\n4.25 3\n",
        "door,1.5,-2\ndesk,3,4.25\n",
        "x_mm,y [cm]\n1500,-200\n3000,425\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_reads_however_it_was_saved(tmp_path, text, encoding):
    assert places(tmp_path, text.encode(encoding)) == [[1.5, -2], [3, 4.25]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "1: there is no row"),
        ("x,y\n1,2\n3,\n", "3: y must be a plain number, not empty"),
        ("1;2\n3,4\n5,6\n", "1: a place is x and y"),
        ("1.O,2\n3,4\n", "1: x must be a plain number, not '1.O'"),
        ("x,y\n1,2\n#REF!,4\n", "3: x must be a plain number"),
        ("x,y\n1,2\nnan,4\n", "3: x must be a plain number"),
        ("1,2,3\n4,5,6\n", "1: .* 3 numbers; name the columns"),
        ("x,y\n1,5,2,5\n", "2: .* decimal commas need semicolons"),
        ('x,y\n"1,234",2\n', "2: '1,234' may be thousands"),
        ("1,5;2\n1.500;4\n", "2: '1.500' has another decimal mark"),
        ("x (ft),y (ft)\n1,2\n", "1: the unit of x"),
        ("n,x,y\na,1,2\nTotal,1,2\n", "3: this row is a total"),
        ('x,y,n\n1,2,"a\n3,4,b\n', "2: a quote is not closed"),
        ("x,y\n1,2\n\n1,2.1\n", "4: places 1 and 2"),
        ("PK\x03\x04", " it is not text"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(MissionError, match=f"places.csv:{message}"):
        places(tmp_path, text.encode())
