import duckdb
import pytest

from ratecore.store.schema import Column, Relation, schema


def relation(sql):
    return Relation("made_up", sql, sql)


def test_every_table_has_the_columns_that_duckdb_makes_of_its_definition():
    with duckdb.connect() as connection:
        for table in schema().tables.values():
            made = connection.execute(table.sql).table(table.name)
            assert [(c.name, c.type) for c in table.columns] == list(
                zip(made.columns, map(str, made.types), strict=True)
            )


def test_layout_quotes_and_accents_do_not_matter():
    table = relation(
        '-- Preços (BRL).\n-- key: from, b\nCREATE TABLE t ("from" DATE, -- dia útil, (B3)\n b DOUBLE[] -- it\'s\n);'
    )
    assert (table.description, table.key) == ("Preços (BRL).", ("from", "b"))
    assert table.columns == (Column("from", "DATE", "dia útil, (B3)"), Column("b", "DOUBLE[]", "it's"))


@pytest.mark.parametrize("columns", ["a DATE, -- x\nb DATE\n", "a DATE, -- x\nb DATE,\nc DATE -- y\n"])
def test_a_column_without_a_comment_is_named(columns):
    with pytest.raises(ValueError, match=r"made_up\.sql: column 2"):
        relation(f"CREATE TABLE t (\n{columns});").columns  # noqa: B018


def test_comments_and_strings_are_not_taken_for_what_a_view_reads():
    view = relation("CREATE VIEW v (\na -- risk\n) AS SELECT 'curves -- files' FROM stored.runs -- alerts\n")
    assert view.query == "SELECT FROM stored . runs"
