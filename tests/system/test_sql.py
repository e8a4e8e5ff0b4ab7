"""`query --sql`: the statements run in SQLite and in PostgreSQL, beside the engine on the same tables."""

import csv
import json
import sqlite3
from contextlib import closing
from fractions import Fraction
from itertools import pairwise

import pytest
from databases import Sqlite
from test_sources import NEVER_JFK

VOCABULARY = """vocabulary V {
  type Person  type City  type Order isa int  type Price isa float
  type Age = {0..120} isa int  type Amount = {-5000..5000} isa int  type Few = {0..9} isa int
  Lives(Person, City)  Knows(Person, Person)  Likes(Person, City)  Phone(Person, Few)  Member(Person)
  Years(Person) : Age  Buyer(Order) : Person  Total(Order) : Amount  Cost(Order) : Price
  Reach(Person, Person)  Odd(Person)  Even(Person)  Wins(Person)
}
structure S : V {
  Lives = table lives(person, city)
  Knows = table knows(a, b)
  Likes<ct> = table likes(person, city)
  Likes<cf> = table hates(person, city)
  Phone<ct> = table phones(person, line)
  Years = table "Person"(name -> age)
  Buyer = table orders(id -> buyer)
  Total = table orders(id -> total)
  Cost = table orders(id -> cost)
}"""

TABLES = """
CREATE TABLE "Person" (name text, age integer, "Member" text);
INSERT INTO "Person" VALUES ('ann', 30, 'yes'), ('Bob', NULL, 'no'), ('cy', 7, NULL),
  ('7', 64, 'true'), ('007', 9, 'f');
CREATE TABLE lives (person text, city text);
INSERT INTO lives VALUES ('ann', 'Oslo'), ('ann', 'Oslo'), ('Bob', 'Rome'), ('cy', NULL), ('7', 'Bern');
CREATE TABLE knows (a text, b text);
INSERT INTO knows VALUES ('ann', 'Bob'), ('Bob', 'cy'), ('cy', '7');
CREATE TABLE likes (person text, city text);
INSERT INTO likes VALUES ('ann', 'Rome'), ('Bob', 'Rome');
CREATE TABLE hates (person text, city text);
INSERT INTO hates VALUES ('ann', 'Oslo'), ('cy', 'Rome');
CREATE TABLE phones (person text, line integer);
INSERT INTO phones VALUES ('ann', 1), ('Bob', 2);
CREATE TABLE orders (id integer, buyer text, total integer, cost numeric);
INSERT INTO orders VALUES (1, 'ann', 9, 0.1), (2, 'ann', -7, 0.2), (3, 'Bob', NULL, 0.3), (4, NULL, 40, 1.15);
"""

CHANGES = """
INSERT INTO "Person" VALUES ('dee', NULL, NULL), ('12', 12, 'no');
INSERT INTO lives VALUES (NULL, 'Graz'), ('dee', 'Rome');
DELETE FROM lives WHERE person IN ('cy', '7');
INSERT INTO knows VALUES ('dee', NULL), ('7', 'ann');
DELETE FROM hates WHERE person = 'cy';
UPDATE orders SET total = 11, buyer = '12' WHERE id > 2;
INSERT INTO orders VALUES (9, 'dee', 4, 2.25), (9, 'dee', NULL, 2.25);
"""

QUERIES = [
    '{p[Person]: Lives(p, "Oslo")}',
    '{p[Person]: ~Lives(p, "Rome")}',
    "{p[Person] c[City]: Lives(p, c) & ~Likes(p, c)}",
    "{p[Person]: !c: Lives(p, c) => Likes(p, c)}",
    "{c[City]: ?p q: Knows(p, q) & Lives(p, c) & ~Lives(q, c)}",
    "{p[Person]: Member(p) <=> Years(p) > 18}",
    "{p[Person] q[Person]: p < q & ~Member(q)}",
    "{p[Person] a[Age]: Years(p) = a & a > 117}",
    "{c[City] n[Few]: #{p: Lives(p, c)} = n}",
    "{p[Person] n[Amount]: sum{o: Buyer(o) = p: Total(o)} = n}",
    "{p[Person]: max{o: Buyer(o) = p: Total(o)} < 10}",
    "{p[Person]: prod{o: Buyer(o) = p: Total(o)} < 0}",
    "{o[Order] t[Amount]: Total(o) = t}",
    "{o[Order]: o / 2 = 1.5 | (0 - o) % 3 = 2}",
    "{o[Order]: 1 + 6 / (o - 1) = 4 | o ^ 2 = 16}",
    "{o[Order] n[Amount]: n = #{p[Person]: Total(o) > 10}}",
    "{o[Order]: 81 / Total(o) - o > 7}",
    "{o[Order] t[Amount]: Total(o) * 0 + Total(3) = t}",
    "{o[Order]: Cost(o) + 0.2 = 0.3 | Cost(o) * 3 = 3.45}",
    "{o[Order]: sum{p[Order]: p < o: Cost(p)} = Cost(o)}",
    "{o[Order] n[int]: o =< n =< 2 * o & n % 2 = 0}",
    '{: ?p: Lives(p, "Rome") & ~Member(p)}',
]

RECURSIONS = {
    "linear": ("{ Reach(p, q) <- Knows(p, q). Reach(p, r) <- Reach(p, q) & Knows(q, r). }", "Reach(p, q)"),
    "transitive": ("{ Reach(p, q) <- Knows(p, q). Reach(p, r) <- Reach(p, q) & Reach(q, r). }", "~Reach(p, q)"),
    "mutual": (
        '{ Even("ann"). Odd(q) <- Even(p) & Knows(p, q). Even(q) <- Odd(p) & Knows(p, q). }',
        "Odd(p) & ~Even(q)",
    ),
}


@pytest.fixture
def base(tmp_path):
    def write(theory=""):
        path = tmp_path / "base.idp"
        path.write_text(f"{VOCABULARY} theory T : V {{ {theory} }}")
        return path

    return write


@pytest.fixture
def people(database):
    if not isinstance(database, Sqlite):
        database.execute("ALTER ROLE CURRENT_USER SET jit = off")
    database.execute(TABLES)
    return database


def extend_chain(people, length):
    """Makes a path of `knows` that is longer than the rounds of a statement."""
    chain = ["7", *(f"p{n}" for n in range(length))]
    people.execute("".join(f"INSERT INTO \"Person\" VALUES ('{p}', 1, 'no');" for p in chain[1:]))
    people.execute("".join(f"INSERT INTO knows VALUES ('{p}', '{q}');" for p, q in pairwise(chain)))


def ask(certes, path, data, query, *options):
    done = certes.run("query", path, "--data", data, "--query", query, "--json", *options)
    assert done.returncode == 0, done.stderr + done.stdout
    return json.loads(done.stdout)


def spelt(rows):
    """Cells as they print, since PostgreSQL gives a column of both names and numbers as text."""

    def cell(value):
        if isinstance(value, dict):
            return f"{value.get('from', '')}..{value.get('to', '')}"
        return value if isinstance(value, str) else str(Fraction(str(value)))

    spelt_rows = {tuple(map(cell, row)) or ("1",) for row in rows}
    assert len(spelt_rows) == len(rows)
    return spelt_rows


def engine(certes, path, data, query):
    reply = ask(certes, path, data, query)
    return spelt(reply["certain"]), spelt(reply["possible"])


def statements(certes, path, data, query, *options):
    return ask(certes, path, data, query, "--sql", *options)["sql"]


def run(database, sql):
    return spelt(database.rows(sql["certain"])), spelt(database.rows(sql["possible"]))


@pytest.mark.parametrize("query", QUERIES)
def test_statements_equal_the_engine_before_and_after_the_rows_change(certes, base, people, query):
    path = base()
    sql = statements(certes, path, people.data, query)
    assert run(people, sql) == engine(certes, path, people.data, query)
    people.execute(CHANGES)
    assert run(people, sql) == engine(certes, path, people.data, query)


@pytest.mark.parametrize(
    ("theory", "query"),
    [
        ('complete Phone(p, n) <- Lives(p, "Oslo").', "{p[Person]: ~Phone(p, 2)}"),
        ("!p c: Lives(p, c) & Years(p) = 64 => Likes(p, c).", "{p[Person] c[City]: Likes(p, c)}"),
        ('!p c: Lives(p, c) & Years(p) < 8 => c = "Bern".', "{p[Person] c[City]: Lives(p, c)}"),
        ("!o: Total(o) =< 10 * o.", "{o[Order] t[Amount]: Total(o) = t}"),
    ],
)
def test_constraints_sharpen_the_statements_as_they_do_the_engine(certes, base, people, theory, query):
    loose = engine(certes, base(), people.data, query)
    path = base(theory)
    assert (
        run(people, statements(certes, path, people.data, query)) == engine(certes, path, people.data, query) != loose
    )


@pytest.mark.parametrize("name", RECURSIONS)
def test_a_linear_recursion_is_followed_to_its_end(certes, base, people, name):
    extend_chain(people, 12)
    path, query = base(RECURSIONS[name][0]), f"{{p[Person] q[Person]: {RECURSIONS[name][1]}}}"
    sql = statements(certes, path, people.data, query)
    assert run(people, sql) == engine(certes, path, people.data, query)
    people.execute("INSERT INTO knows VALUES ('007', NULL)")
    assert run(people, sql) == engine(certes, path, people.data, query)


@pytest.mark.parametrize(
    "theory",
    [
        "{ Wins(p) <- ?q: Knows(p, q) & ~Wins(q). }",
        "{ Wins(p) <- !q: Knows(p, q) => Wins(q). }",
        "{ Wins(p) <- #{q: Knows(p, q) & Wins(q)} >= 1 | Years(p) = 64. }",
        '!p q: Knows(p, q) => (Wins(p) <=> ~Wins(q)). Wins("ann").',
    ],
)
def test_any_other_recursion_is_sound(certes, base, people, theory):
    extend_chain(people, 20)
    path, found = base(theory), set()
    for query in ["{p[Person]: Wins(p)}", "{p[Person]: ~Wins(p)}"]:
        certain, possible = run(people, statements(certes, path, people.data, query))
        exactly_certain, exactly_possible = engine(certes, path, people.data, query)
        assert certain <= exactly_certain and possible >= exactly_possible
        found |= certain
    assert found


def test_a_column_that_is_not_null_needs_no_rules_for_missing_values(certes, tmp_path, database):
    database.execute('CREATE TABLE "P" (a text NOT NULL); CREATE TABLE "Q" (a text)')
    database.execute("""INSERT INTO "P" VALUES ('x'); INSERT INTO "Q" VALUES ('y')""")
    path = tmp_path / "required.idp"
    path.write_text("vocabulary V { type T  P(T)  Q(T) }")
    sql = statements(certes, path, database.data, "{x[T]: P(x) | Q(x)}")
    assert "Q.gap" in sql["possible"] and "P.gap" not in sql["possible"]


def test_names_and_values_stay_text(certes, tmp_path, database):
    values = ["O'Hare", "x'); DROP TABLE t; --", 'say "no"', "back\\slash\\", "/* é", "SELECT", "select"]
    rows = ", ".join("('{}')".format(value.replace("'", "''")) for value in values)
    database.execute(f'CREATE TABLE "#1 T" ("a ""b""; from" text); INSERT INTO "#1 T" VALUES {rows};')
    path = tmp_path / "odd.idp"
    path.write_text(f"""
        vocabulary V {{ type T  Order(T)  Group(T) }}
        structure S : V {{
          Order = table "#1 T"("a \\"b\\"; from")
          Group = {{ {"; ".join(json.dumps(value, ensure_ascii=False) for value in values[:-1])} }}
        }}""")
    query = '{where[T]: Order(where) & Group(where) & where ~= "O\'Hare"}'
    assert run(database, statements(certes, path, database.data, query)) == (spelt([[v] for v in values[1:-1]]),) * 2


def test_the_collation_and_the_affinity_of_a_column_do_not_count(certes, tmp_path, sqlite):
    sqlite.execute("""
        CREATE TABLE P (a text COLLATE NOCASE); INSERT INTO P VALUES ('a'), ('A'), ('B'), ('7'), ('07');
        CREATE TABLE Q (a integer); INSERT INTO Q VALUES (7), ('a');""")
    path = tmp_path / "case.idp"
    path.write_text("vocabulary V { type T  P(T)  Q(T) }")
    sql = statements(certes, path, sqlite.data, '{x[T]: P(x) & ~Q(x) & x < "a"}')
    assert sqlite.rows(sql["certain"]) == [["07"], ["A"], ["B"]]


def test_statements_for_text_files_run_on_a_plain_import(certes, base, sqlite, tmp_path):
    sqlite.execute(TABLES)
    folder, imported = tmp_path / "tables", Sqlite(tmp_path / "imported.db")
    folder.mkdir()
    for (table,) in sqlite.rows("SELECT name FROM sqlite_schema"):
        header = [name for (name,) in sqlite.rows(f"SELECT name FROM pragma_table_info('{table}')")]
        rows = [["NA" if cell is None else str(cell) for cell in row] for row in sqlite.rows(f"SELECT * FROM {table}")]
        with (folder / f"{table}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])
        values = ", ".join(str(tuple(row)) for row in rows)
        imported.execute(f"CREATE TABLE {table} ({' text, '.join(header)} text); INSERT INTO {table} VALUES {values}")
    path = base()
    for query in QUERIES[1::3]:
        assert run(imported, statements(certes, path, folder, query)) == engine(certes, path, folder, query)


def test_an_asserted_row_joins_those_of_the_table(certes, base, people):
    sql = statements(certes, base(), people.data, '{p[Person]: Likes(p, "Bern")}', "--assert", "Likes(cy, Bern)")
    assert run(people, sql)[0] == {("cy",)}


def test_a_statement_fails_once_its_premise_is_gone(certes, base, people):
    sql = statements(certes, base(), people.data, "{o[Order]: o = MAX[:Order]}")
    assert run(people, sql) == ({("4",)}, {("4",)})
    people.execute("INSERT INTO orders VALUES (5, 'ann', 1, 0.1)")
    with pytest.raises(Exception, match="Type Order has other elements"):
        people.rows(sql["certain"])


def test_an_average_over_missing_keys_and_values_runs_in_sqlite(certes, tmp_path):
    path, data = tmp_path / "mean.idp", tmp_path / "mean.db"
    path.write_text(
        "vocabulary V { type R isa int  type G = {a; b}  type N = {0; 1; 3} isa int  Of(R) : G  X(R) : N }"
        "structure S : V { R = table t(id)  Of = table t(id -> g)  X = table t(id -> x) }"
    )
    with closing(sqlite3.connect(data)) as database:
        database.executescript("create table t(id, g, x); insert into t values (1,'a',1), (2,'b',null), (3,null,3)")
        query = "{g[G] n[float]: n = sum{r: Of(r) = g: X(r)} / #{r: Of(r) = g}}"
        sql = json.loads(certes.run("query", path, "--data", data, "--query", query, "--sql", "--json").stdout)["sql"]
        assert database.execute(sql["certain"]).fetchall() == []
        assert database.execute(sql["possible"]).fetchall() == [("a", "1..3"), ("b", "0..3")]


def test_what_sql_cannot_express_is_named(certes, base, sqlite):
    sqlite.execute(TABLES)
    path = base("{ Wins(p) <- ?o[Order]: Buyer(o) = p & 2 ^ o < 3 | (?q: Knows(p, q) & Wins(q)). }")
    done = certes.run("query", path, "--data", sqlite.data, "--query", "{p[Person]: Wins(p)}", "--sql")
    assert done.returncode == 2
    assert "SQL cannot express a power" in done.stderr and "2 ^ o < 3" in done.stderr


def test_the_readable_output_is_a_script(certes, base, sqlite):
    sqlite.execute(TABLES)
    sql = statements(certes, base(), sqlite.data, QUERIES[0])
    done = certes.run("query", base(), "--data", sqlite.data, "--query", QUERIES[0], "--sql")
    assert done.stdout == f"-- certain\n{sql['certain']};\n\n-- possible\n{sql['possible']};\n"


@pytest.mark.parametrize("source", ["flights_sqlite", "flights_postgres"])
def test_no_plane_is_certain_never_to_have_left_jfk(certes, request, tmp_path, source):
    database, path = request.getfixturevalue(source), tmp_path / "planes.idp"
    path.write_text(NEVER_JFK)
    certain, possible = run(database, statements(certes, path, database.data, "NeverJFK"))
    assert (len(certain), len(possible)) == (0, 1941)
