import openpyxl
import pytest

from loadweave.errors import InputError
from loadweave.network import Network
from loadweave.network.tables import read_connections, read_groups
from loadweave.validation import validate

HOMES = "home,node,phase,transformer,feeder\nh1,34,a,T1,1\nh2,35,L2,T1,2\n007,36,abc,T2,3\n"


def write(folder, *texts, encoding="utf-8"):
    paths = [folder / f"table{number}.csv" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding=encoding)
    return paths


def brief(groups):
    return {
        each["name"]: (each["homes"], each.get("max_import_kw"), each.get("max_export_kw")) for each in groups
    }


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HOMES, "utf-8"),
        (
            "Connections, as of May\n\n" + HOMES.replace(",", ";").replace("home;node", "Household ID;Bus"),
            "utf-16",
        ),
        (HOMES.replace(",", "\t").replace("34", "34.0"), "utf-8-sig"),
    ],
)
def test_connections(tmp_path, text, encoding):
    assert read_connections(write(tmp_path, text, encoding=encoding)) == {
        "h1": {"node": 34, "phase": "a"},
        "h2": {"node": 35, "phase": "b"},
        "007": {"node": 36, "phase": None},
    }


@pytest.mark.parametrize(
    "texts",
    [
        ["group,home,max_import_kw,max_export_kw\nT1,h1,40.5,25\nT1,h2,,\nT2,007,20,\n"],
        ["Name;Homes;Import limit (kW);Export limit (kW)\nT1;h1, h2;40,5;25\nT2;007;20;\n"],
        [
            "home,transformer,transformer max import W,transformer max export W\n"
            "h1,T1,40500,25000\nh2,T1,,\n007,T2,20000,\n"
        ],
        ["group,max_import_kw,max_export_kw\nT1,40.5,25\nT2,20,\n", HOMES],
    ],
    ids=["a row for each member", "a row for each group", "limits beside the homes", "two tables"],
)
def test_layouts_of_groups(tmp_path, texts):
    expected = {"T1": (["h1", "h2"], 40.5, 25), "T2": (["007"], 20, None)}
    assert brief(read_groups(write(tmp_path, *texts))) == expected


def test_several_kinds_of_group_in_one_table(tmp_path):
    text = "home,transformer,transformer rating (kVA),feeder,feeder max_import_kw\na,1,50,1,30\nb,1,50,2,20\n"
    assert brief(read_groups(write(tmp_path, text))) == {
        "transformer 1": (["a", "b"], 50, 50),
        "feeder 1": (["a"], 30, None),
        "feeder 2": (["b"], 20, None),
    }


def test_a_workbook_holds_both_tables(tmp_path):
    book = openpyxl.Workbook()
    for row in (["group", "limit kW"], ["T1/a", 12], ["feeder 2", 7.5]):
        book.active.append(row)
    homes = book.create_sheet("homes")
    for line in HOMES.splitlines():
        homes.append([int(cell) if cell.isdigit() and cell[0] != "0" else cell for cell in line.split(",")])
    book.save(tmp_path / "net.xlsx")
    network = validate(Network, {"groups": {"file": "net.xlsx"}}, base_dir=tmp_path)
    assert brief(network.model_dump()["groups"]) == {"T1/a": (["h1"], 12, 12), "feeder 2": (["h2"], 7.5, 7.5)}
    assert read_connections([tmp_path / "net.xlsx"])["h2"] == {"node": 35, "phase": "b"}


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["group,home,max_import_kw\nT1,a,40\nT1,b,30\n"], "line 3: 'T1' has two limits, 40 and 30 kW"),
        (["group,home,max_import_kw\nT1,a,40\n,b,\n"], "line 3: 'group' is empty"),
        (["group,home,max_import_kw\nT1,a,lots\n"], "line 2: 'max_import_kw' is 'lots'"),
        (["group,home,max_import_kw\nT1,a,40,5\n"], "line 2: has more cells than the header"),
        (["group,home,rating (A)\nT1,a,40\n"], "needs its unit"),
        (["group,home,max_import_kw\nT1,a,40 MW\n"], "holds values in mw"),
        (["group;home;max_import_kw\nT1;a;1.200\n"], "decimal mark or a thousands mark"),
        (["group,max_import_kw\nT9,40\n", HOMES], "no home is in 'T9'"),
        (["group,max_import_kw\n1,40\n", "home,node,feeder\na,1,2\nb,2,1\n"], "is under 'node', 'feeder'"),
        (
            ["home,t,t limit kW,f,f limit kW\na,T1,9,F1,5\nb,T2,9,F1,5\n"],
            "'f F1' is under both 'T1' and 'T2'",
        ),
        (["home,name,max_import_kw\na,Elm House,9\n"], "not clear which group 'max_import_kw' limits"),
        (["home,group,PV capacity kW\na,T1,9\n"], "not clear which group 'PV capacity kW' limits"),
        (["group,Pmax\nT1,9\n", HOMES], "no heading is a limit"),
        (["time,price\n1,2\n"], "no table has rows under the columns group and max_import_kw"),
    ],
)
def test_a_doubtful_table_of_groups_is_refused(tmp_path, texts, words):
    with pytest.raises(InputError, match=words):
        read_groups(write(tmp_path, *texts))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,north,", "line 2: the node is 'north'"),
        ("a,1.234,", "line 2: the node is '1.234'"),
        ("a,1,3", "line 2: the phase is '3'"),
        ("a,1,a\na,2,a", "line 3: the home 'a' has another connection"),
        (",1,a", "line 2: names no home"),
    ],
)
def test_a_doubtful_connection_is_refused(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        read_connections(write(tmp_path, f"home,node,phase\n{rows}\n"))
