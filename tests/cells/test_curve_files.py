import numpy as np
import pytest

X = np.linspace(0, 1, 21)
U = np.round(0.09 + 0.9 * np.exp(-12 * X) - 0.05 * X, 5)


def rows(form, x=X, y=U):
    return "".join(form.format(x=a, y=b, n=n) + "\n" for n, (a, b) in enumerate(zip(x, y, strict=True)))


PLAIN = rows("{x:g},{y:g}")
COMMAS = rows("{x:g};{y:g}").replace(".", ",")


@pytest.fixture
def with_curve(template):
    def with_curve(text, encoding="utf-8"):
        template.with_name("cell_negative_ocp.csv").write_bytes(text.encode(encoding))
        return template

    return with_curve


@pytest.mark.parametrize(
    ("text", "notices"),
    [
        pytest.param(PLAIN, [], id="no header"),
        pytest.param("sep=;\r\nx;U (V)\r\n" + COMMAS.replace("\n", "\r\n"), [], id="decimal commas"),
        pytest.param("Graphite at 25 C\n\n# lot 7\nsto\tOCP\n" + rows("{x:g}\t{y:g}"), [], id="titles"),
        pytest.param(rows("  {x:.4e}  {y:.6e}"), [], id="spaces"),
        pytest.param("x,y\n" + rows("{x:g},{y:g}", X[::-1], U[::-1]), [], id="descending"),
        pytest.param("Potential [V],Lithium\n" + rows("{y:g},{x:g}"), [], id="swapped"),
        pytest.param(",x,y\n" + rows("{n},{x:g},{y:g}"), [], id="row numbers"),
        pytest.param("theta (%),ocp_mV\n" + rows("{x:g},{y:g}", 100 * X, 1e3 * U), [], id="stated units"),
        pytest.param("x,OCP\n-,mV\n" + rows("{x:g},{y:g}", X, 1e3 * U), [], id="units row"),
        pytest.param(rows("{x:g},{y:g}", 100 * X, 1e3 * U), ["in percent", "read as mV"], id="unstated units"),
        pytest.param("SOC,OCV\n" + PLAIN, ["not as the cell's SOC"], id="soc"),
        pytest.param("x,y\n" + PLAIN + "End of data,\n", ["left out 1 row.*line 23"], id="footer"),
    ],
)
def test_a_curve_is_read_however_it_was_saved(with_curve, load, text, notices):
    assert load(with_curve(text), *notices).negative.ocp(X) == pytest.approx(U, abs=5e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_common_encoding_serves(with_curve, load, encoding):
    cell = load(with_curve("St\u00f6chiometrie;Spannung bei 25 \u00b0C\n" + COMMAS, encoding))
    assert cell.negative.ocp(0.5) == pytest.approx(U[10])


def test_one_file_may_hold_the_potential_and_the_entropic_coefficient(with_curve, load):
    file = with_curve("dU/dT [mV/K],x,U [V]\n" + rows("-0.{n:02},{x:g},{y:g}"))
    file.write_text(file.read_text().replace("# entropic = -1e-4", 'entropic = "cell_negative_ocp.csv"'))
    side = load(file).negative
    assert (side.ocp(0.5), side.entropic(0.5)) == pytest.approx((U[10], -1e-4))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("x,y\n", "found no table"),
        ("x,y\n" + PLAIN.replace("0.5,", "0.5,#REF!"), "line 12: column 2 'y': '#REF!0.06723' is not a number"),
        ("x,y\n" + rows("{x:g},{y:g}").replace(".", ","), "commas"),
        (rows("{x:g},{y:g}").replace(".", ","), "commas"),
        ("x,OCP\n" + rows("{x:.1%},{y:g}"), "carry units"),
        ("x,OCP\n" + rows("{x:g},{y:g} V"), "carry units"),
        ("x,charge (V),discharge (V)\n" + rows("{x:g},{y:g},{y:g}"), "Keep two"),
        ("Capacity (Ah),U\n" + PLAIN, "must be stoichiometry"),
        (rows("{x:g},{y:g}", 372 * X), "runs from 0 to 372"),
        ("x,U (mV)\n" + PLAIN, "says mV, but"),
        ("x,U (V)\n" + rows("{x:g},{y:g}", X, 1e3 * U), "expected a potential against lithium in V"),
        ("x,dU/dT (V/K)\n" + PLAIN, "is not the potential"),
        (rows("{x:g},{y:g}", X, U[::-1]), "against state of charge instead"),
        (rows("{x:g},{y:g}", X[:8], U[:8]), "covers stoichiometry 0 to 0.35"),
    ],
    ids=lambda text: text[:24],
)
def test_a_curve_that_cannot_be_read_is_named_with_the_cause(with_curve, refusal, text, cause):
    message = refusal(with_curve(text))
    assert "cell.toml: negative.ocp: " in message and "cell_negative_ocp.csv: " in message
    assert cause in message
