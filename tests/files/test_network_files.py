from pathlib import Path

import pytest

from reverbnet import backends
from reverbnet.files.networks import read_network
from reverbnet.models.errors import ValidationError
from reverbnet.models.wired import Wired

TOML = """dt = 0.1
lines = "net.csv"

[cell]
type = "intlif"
v_thresh = 20.0
tau_m = 5.0

[stimuli]
window = 4
"""
BINDING = TOML.replace("intlif", "binding").replace("v_thresh = 20.0", "threshold = 2").replace("tau_m", "tau")
CSV = "pre,post,delay,weight\n0,1,1.4,2.71\n1,2,0.3,11\n2,0,2,7.5\n"
LINES = [(0, 1, 1.4, 2.71), (1, 2, 0.3, 11), (2, 0, 2, 7.5)]
CLEAN = Wired(name="net", dt=0.1, cell="intlif", v_thresh=20, tau_m=5, window=4, lines=LINES)
HEADER, _, BODY = CSV.partition("\n")
NOTED = CSV.replace("\n", ",Привет мир\n")


@pytest.fixture
def read(tmp_path):
    def write_and_read(table=CSV, toml=TOML):
        for name, content in (("net.csv", table), ("net.toml", toml)):
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_network(tmp_path / "net.toml")

    return write_and_read


SAVED_FORMS = {
    "clean": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16 with tabs": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "cp1251": NOTED.encode("cp1251"),
    "cp932": CSV.replace("\n", ",表示ソ\n").encode("cp932"),
    "old mac line ends": CSV.replace("\n", "\r"),
    "semicolons": CSV.replace(",", ";"),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "three decimals": "pre;post;delay;weight\n0;1;1,400;2,710\n1;2;0,300;11,000\n2;0;2,000;7,500",
    "tabs and decimal commas": CSV.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'pre,post,delay,weight\n0,1,"1,4","2,71"\n1,2,"0,3",11\n2,0,2,"7,5"',
    "spaces": CSV.replace(",", "   ").replace("delay", "delay (ms)"),
    "excel's separator line": "sep=;\n" + CSV.replace(",", ";"),
    "case and order": "Weight, DELAY ,Post,pre\n2.71,1.4,1,0\n11,0.3,2,1\n7.5,2,0,2",
    "units in the header": "pre_id,post_id,Delay [ms],weight_mV\n" + BODY,
    "row of units": f"{HEADER}\n-,-,ms,mV\n{BODY}",
    "titles and empty rows": f"My net, 2nd try; 3 cells\n,,,\n\n{HEADER}\n\n{BODY},,,\n  \n",
    "comments": f"# made by hand\n{HEADER}\n# 5,5,1,1\n{BODY}",
    "numpy's header": f"# {CSV}",
    "data frame's index": f",{HEADER}\n0,0,1,1.4,2.71\n1,1,2,0.3,11\n2,2,0,2,7.5",
    "look-alike extras": f"source,delay (ticks),weight_old,{HEADER}\n" + "".join(f"9,9,9,{r}\n" for r in BODY.split()),
    "note over two lines": f'{HEADER},note\n0,1,1.4,2.71,"slow,\nand weak"\n1,2,0.3,11\n2,0,2,7.5,1 2 3 4 5 6',
    "trailing separators": CSV.replace("\n", ",\n"),
    "rounding noise": CSV.replace("0.3", "3.000000000000000444e-01"),
    "joined PyNN lists": "# columns = ['i', 'j', 'weight', 'delay']\n0.0\t1.0\t2.71\t1.4\n"
    "# columns = ['i', 'j', 'delay', 'weight']\n1.0\t2.0\t0.3\t11.0\n2.0\t0.0\t2.0\t7.5\n",
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_table_gives_the_same_network_however_it_was_saved(read, form):
    assert read(SAVED_FORMS[form]) == CLEAN


def test_a_list_saved_by_pynn_is_read(read, tmp_path):
    sim = backends.load("brian2")
    sim.setup(timestep=0.1)
    CLEAN.build(sim)
    sim.projections()[0].save("all", str(tmp_path / "saved.txt"))
    assert sorted(read((tmp_path / "saved.txt").read_bytes()).lines) == LINES


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (CSV.replace("0.3", "-0.3"), r"row 3, delay: .*got -0.3"),
        (CSV.replace("0.3", "0.1"), r"row 3, delay: expected at least 2 ticks.*0.1"),
        (CSV.replace("0.3", "0.35"), r"row 3, delay: expected a whole number of ticks.*0.35"),
        (CSV.replace("0.3", "NaN"), r"row 3, delay: expected a number, got 'NaN'"),
        (CSV.replace("0.3", "1e999"), r"row 3, delay: .*1e999"),
        (CSV.replace("0.3", ""), r"row 3, delay: expected a number, got an empty cell"),
        ("Title\n\n" + CSV.replace("11", "-11"), r"row 5, weight: .*inhibition; got -11"),
        (CSV.replace("1,2,", "1.5,2,"), r"row 3, pre: .*got 1.5"),
        (CSV.replace("1,2,", "1,99999,"), r"row 3, post: .*got 99999"),
        (CSV.replace("1,2,", "#REF!,2,"), r"row 3, pre: .*#REF!"),
        (CSV.replace("weight", "wieght"), r"row 1: missing column weight.*is wieght meant"),
        (BODY, r"no row names the columns"),
        (HEADER, r"row 1: no lines follow"),
        (CSV.replace(".", ","), r"row 2: expected 4 values.*decimal commas"),
        (f"{HEADER},\n0,1,1,4,2,\n", r"row 2: expected 4 values"),
        (CSV.replace("weight", "weight,Delay"), r"row 1: columns 3 .* and 5 .* could both be delay"),
        (CSV.replace("delay", "delay (s)"), r"row 1, delay: expected ms, got s"),
        (f"{HEADER}\n-,-,ticks,mV\n{BODY}", r"row 2, delay: expected ms, got ticks"),
        (CSV.replace("11", '"1,100"'), r"row 3, weight: 1,100 could mean 1.1 or 1100"),
        ("pre;post;delay;weight\n0;1;1,4;1.100", r"row 2, weight: 1.100 could mean"),
        (f'{HEADER},note\n0,1,1.4,2,"open\n1,2,0.3,11\n', r"row 2: a quotation mark"),
        (f"colour,{HEADER}\n#f00,0,1,1.4,2\n", r"row 2: starts with #"),
        (b"PK\x03\x04\0\0", r"save the sheet as CSV"),
        (CSV.encode("utf-16")[:-1], r"cut short"),
        (" \n", r"the file is empty"),
    ],
)
def test_a_wrong_or_ambiguous_table_is_refused_with_its_place(read, table, message):
    with pytest.raises(ValidationError, match=rf"net\.csv.*{message}"):
        read(table)


def test_a_binding_neuron_takes_whole_impulses_only(read):
    with pytest.raises(ValidationError, match=r"row 2, weight: .*impulses.*2\.71"):
        read(toml=BINDING)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (TOML.replace("v_thresh", "v_tresh"), r"row 6, v_tresh: unknown key \(set to 20.0\); did you mean v_thresh"),
        (TOML.replace("[stimuli]", "[stimulus]"), r"row 9, stimulus: unknown section; did you mean stimuli"),
        (TOML + "single_impulse = false", r"row 11, single_impulse: .* belongs at the top"),
        (TOML.replace("tau_m", "tau"), r"row 7, tau: is for the binding cell"),
        (TOML.replace("tau_m = 5.0", ""), r"missing key tau_m, which belongs under \[cell\]"),
        (TOML.replace("5.0", "-5.0"), r"row 7, tau_m: .*got -5"),
        (TOML.replace("dt = 0.1", "dt = 0"), r"row 1, dt: .*got 0"),
        (TOML.replace("dt = 0.1", "dt = 0,1"), r"row 1: not valid TOML.*dt = 0,1"),
        (TOML.replace("= 4", "= 2.5"), r"row 10, window: .*got 2.5"),
        (TOML.replace("intlif", "lif"), r"row 5, type: expected one of binding, intlif"),
        (TOML.replace("net.csv", "nets.csv"), r"row 2, lines: no such file.*did you mean net.csv"),
        (TOML.replace('"net.csv"', "3"), r"row 2, lines: expected the name of a CSV file"),
        ('cell = "binding"', r"row 1, cell: expected a section"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_place(read, toml, message):
    with pytest.raises(ValidationError, match=rf"net\.toml.*{message}"):
        read(toml=toml)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_settings_are_read_in_any_encoding(read, encoding):
    assert read(toml=("# Сеть\r\n" + TOML).encode(encoding)) == CLEAN


def test_a_name_spare_neurons_and_ordinary_lines_can_be_set(read):
    network = read(toml='name = "mine"\nneurons = 5\nsingle_impulse = false\n' + TOML)
    assert (network.label, network.size, network.single_impulse) == ("mine", 5, False)
    with pytest.raises(ValidationError, match=r"row 3, post: .*from 0 to 1, got 2"):
        read(toml="neurons = 2\n" + TOML)


def test_neurons_that_seem_to_count_from_one_draw_a_warning(read, caplog):
    assert read(f"{HEADER}\n1,2,1,1\n2,1,1,1").size == 3
    assert "count from 0" in caplog.text


def test_the_example_is_a_network():
    network = read_network(Path(__file__).parents[2] / "examples" / "two_loops.toml")
    assert (network.label, network.size, len(network.lines)) == ("two loops", 6, 18)
