import gzip
import re

import pytest

import firmprice as fp
from firmprice.inputs.tables import records
from tests.study.samples import PRODUCTS, TASTES, is_the_sample, warned


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def each_cell(text, change):
    return each_line(text, lambda line: ",".join(map(change, line.split(","))))


def header(text, change):
    first, rest = text.split("\n", 1)
    return f"{change(first)}\n{rest}"


FORMS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows lines": lambda text: text.replace("\n", "\r\n"),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip(),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: each_cell(text, lambda cell: f'"{cell.replace(".", ",")}"'),
    "pipes": lambda text: text.replace(",", "|"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "capitals": lambda text: header(text, str.upper),
    "spaces in names": lambda text: header(text, lambda line: line.replace("_", " ").title()),
    "stray spaces": lambda text: each_cell(text, lambda cell: f" {cell}\xa0"),
    "spaces before quotes": lambda text: each_cell(text, lambda cell: f' "{cell}"'),
    "quoted, with a space for plus": lambda text: each_cell(text, lambda c: f'"{"" if c[:1] == "-" else " "}{c}"'),
    "mixed notation": lambda text: text.replace("0.25", "2.5E-01").replace(",4,", ",+4e0,"),
    "empty rows": lambda text: each_line(text, lambda line: f"\n{line}\n{',' * line.count(',')}"),
    "trailing commas": lambda text: each_line(text, lambda line: line + ",,"),
    "trailing commas below the header": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "title": lambda text: "Price study, wave 2\nProduct\n\n" + text,
    "offset": lambda text: ",,Results\n" + "\n" * 8 + each_line(text, lambda line: ",," + line),
    "comments": lambda text: "# exported, today\n" + text + "# end\n",
    "footnote": lambda text: text + "\nSource: our survey\n",
    "repeated header": lambda text: re.sub(r"^(.*\n)(.*\n)", r"\1\2\1", text),
    "pandas index": lambda text: "".join(f"{n - 1 if n else ''},{x}\n" for n, x in enumerate(text.splitlines())),
    "R row names": lambda text: "".join(
        f'"{n}",{line}\n' if n else each_cell(line, '"{}"'.format) for n, line in enumerate(text.splitlines())
    ),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result(load, form):
    assert is_the_sample(load(FORMS[form](TASTES), FORMS[form](PRODUCTS)))


def test_blocks_join_up_around_uneven_rows(load, monkeypatch):
    monkeypatch.setattr(records, "_LARGE_BLOCK", 400)
    monkeypatch.setattr(records, "_SMALL_BLOCK", 30)
    rows = [f'"two\nlines",{n},0,0,-1' if n % 37 == 0 else f"{n},{n},0,0,-1" for n in range(200)]
    rows.insert(150, "# second wave")
    tastes = "\n".join([TASTES.splitlines()[0], *rows])
    assert load(tastes).market.tastes[:, 0].tolist() == list(range(200))
    with pytest.raises(fp.FirmpriceError, match="row 207, column 'brand_a'"):
        load(tastes.replace("198,198", "198,x"))


def test_spaces_can_separate_cells(load):
    assert is_the_sample(load(TASTES.replace(",", "   ")))


@pytest.mark.parametrize(("yes", "no"), [("Y", "n"), ("TRUE", "False"), ("1", "0"), ("1.0", "0.0"), ("Ja", "Nein")])
def test_spellings_of_yes_and_no(load, yes, no):
    products = PRODUCTS.replace("a,1", "a,yes").replace("b,0", "b,no").replace("yes", yes).replace("no", no)
    assert is_the_sample(load(products=products))


@pytest.mark.parametrize(("name", "encoding"), [("Café €", "cp1252"), ("Фотоаппарат большой", "cp1251")])
def test_a_guessed_code_page_is_said(load, name, encoding):
    study = load(products=PRODUCTS.replace("Ours", name).encode(encoding))
    assert study.market.products == (name,)
    assert warned(study, f"read as {encoding}")


def test_a_declared_encoding_is_used(load):
    study = load(products=PRODUCTS.replace("Ours", "Łódź").encode("cp1250"), under_products='encoding = "cp1250"')
    assert study.market.products == ("Łódź",)


def test_a_total_row_is_not_a_respondent(load):
    study = load(TASTES + "Average,5.58,3.42,0.42,-0.83\n")
    assert is_the_sample(study)
    assert warned(study, "row 5 ('Average')")
    assert len(load(TASTES + "Average,5,3,1,-1\n", under_tastes='range = "A1"').market.weights) == 4


def test_names_that_look_like_totals_stay(load):
    assert len(load(TASTES.replace("\n3,", "\nMax,")).market.weights) == 3
    assert load(products=PRODUCTS.replace("Theirs", "Total")).market.rivals.names == ("Total",)


def test_range_cuts_off_a_second_table(load):
    assert is_the_sample(load("x\n" + TASTES + "\nid,score\n1,7\n", under_tastes='range = "A2:E5"'))


def test_a_row_that_lost_or_split_a_cell_is_not_silent(load):
    shifted = each_line(TASTES, lambda line: line + (",group" if line[0] == "i" else ",1")).replace("4.75,", "")
    assert warned(load(shifted), "row 3 has 5 cells")


@pytest.mark.parametrize(
    ("tastes", "message"),
    [
        ("", "empty"),
        (TASTES.splitlines()[0], "no rows"),
        (TASTES.replace("4.75", "4,75"), "row 3 has 6 cells"),
        (TASTES.replace("4.75", '"4.75'), "row 3: a quote"),
        (TASTES.replace("4.75", "high"), "row 3, column 'brand_a': 'high'"),
        ("title\n\n" + TASTES.replace("\n2,4.75", "\n\n2,"), "row 6, column 'brand_a': the cell is blank"),
        (TASTES.replace("4.75", "NaN"), "row 3, column 'brand_a'"),
        (TASTES.replace("4.75", "-inf"), "row 3, column 'brand_a'"),
        (TASTES.replace("4.75", "1e999"), "row 3, column 'brand_a'"),
        (TASTES.replace("id", "price"), "2 columns that could be 'price'"),
        (TASTES.replace("id", "é").encode() + b"\xff", "line 5 is not utf-8"),
        (bytes(range(256)) * 9, "not text"),
    ],
)
def test_faults_name_their_place(load, tastes, message):
    with pytest.raises(fp.FirmpriceError, match=f"tastes.csv.*{message}"):
        load(tastes)


def test_summary_rows_above_numbered_respondents_are_left_out(load):
    study = load(TASTES.replace("\n", "\nMean,5,3,0.4,-0.8\nStd dev,2,2,1,0.3\n", 1))
    assert is_the_sample(study)
    assert warned(study, "row 2 ('Mean'), row 3 ('Std dev')")


def test_a_first_segment_may_be_called_average(load):
    assert is_the_sample(load(TASTES.replace("\n1,", "\nAverage,").replace("\n2,", "\nKeen,")))


@pytest.mark.parametrize(("last", "name"), [("4.29,3.04,0.54,-0.79", "average"), ("25.75,18.25,3.25,-4.75", "sum")])
def test_a_summary_row_without_a_label_is_not_silent(load, last, name):
    tastes = TASTES + "4,1,2,1,-1\n5,3,5,0,-0.25\n6,5,1,1,-1\n"
    assert not warned(load(tastes), "looks like")
    assert warned(load(f"{tastes},{last}\n"), f"row 8 looks like the {name}")


def test_a_column_cannot_mix_percentages_with_other_numbers(load):
    def weighted(*weights):
        lines = zip(TASTES.splitlines(), ("w", *weights), strict=True)
        return load("".join(f"{line},{weight}\n" for line, weight in lines), under_tastes='weight = "w"')

    assert weighted("20%", "0.3", "50%").market.weights == pytest.approx([0.2, 0.3, 0.5])
    with pytest.raises(fp.FirmpriceError, match="'20%' is a percentage, but row 3 is not"):
        weighted("20%", "30", "50%")
