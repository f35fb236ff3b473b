"""The derivatives of every law and every target, against central differences."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.support import burr_sample

L = jt.laws
pytestmark = [
    pytest.mark.usefixtures("x64"),
    pytest.mark.filterwarnings("ignore::jaxtail.TailWarning"),
]
STEP = 1e-5


def assert_derivatives(function, points, rtol=1e-5):
    """Reverse mode, in which a branch that is not taken can still leak a NaN."""

    @partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})
    def both(point):
        values, pull = jax.vjp(lambda at: function(*at), point)
        return values, jax.lax.map(pull, jnp.eye(values.size))[0]

    for point in np.array(points, float):
        values, found = both(point)
        steps = STEP * np.eye(point.size)
        changes = [both(point + step)[0] - both(point - step)[0] for step in steps]
        expected, size = np.array(changes).T / (2 * STEP), np.abs(values)[:, None] + 1e-9
        assert np.isfinite(values).all() and np.abs(expected).max(axis=0).all()
        np.testing.assert_allclose(found / size, expected / size, rtol, rtol / 10, err_msg=point)


def log_logistic(power):
    return L.Custom(
        quantile=lambda p: (1 / p - 1) ** (1 / power), survival=lambda x: 1 / (1 + x**power)
    )


def fitted(power):
    return jt.fit(burr_sample(1, 200) ** power, k=150).distribution()


def mixture(gamma, sigma, weight):
    return L.Mixture([L.Pareto(gamma), L.Lognormal(sigma), 0], weights=[weight, 0.5, 0.1])


# The later points are special: a limit of the formula, or a switch between two of them.
LAWS = {
    "Pareto": (L.Pareto, [(0.4, 0.9), (0.5, 1.0)]),
    "Burr": (L.Burr, [(0.4, -0.6, 1.3), (0.5, -1, 1)]),
    "Frechet": (L.Frechet, [(0.4, 1.3), (0.5, 1)]),
    "GeneralisedPareto": (L.GeneralisedPareto, [(0.3, 1.3), (0, 1), (-0.2, 1), (2e-5, 1)]),
    "LognormalPareto": (L.LognormalPareto, [(0.4, 0.1, 0.8, 1.2)]),
    "Lognormal": (L.Lognormal, [(0.8, 1.3), (1, 1)]),
    "Weibull": (L.Weibull, [(0.6, 1.3), (1, 1)]),
    "TemperedPareto": (L.TemperedPareto, [(2, 0.05, 0.8, 0.9), (1, 0.1, 1, 1)]),
    "TruncatedPareto": (L.TruncatedPareto, [(1.5, 30, 0.9), (1, 6, 1)]),
    "AbsoluteStudent": (L.AbsoluteStudent, [(0.3, 1.3), (0.5, 1), (0.02, 1)]),
    "LogGamma": (L.LogGamma, [(0.3, 2.5, 0.9), (0.5, 1, 1)]),
    "Mixture": (mixture, [(0.4, 0.8, 0.3)]),
    "Custom": (log_logistic, [(2.5,)]),
    "FromScipy": (lambda law=L.FromScipy(stats.lomax(3)): law, [()]),  # noqa: B008
    "Fitted": (fitted, [(0.6,)]),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_law(name):
    """In its parameters, and in a factor on every argument."""
    make, points = LAWS[name]

    def figures(by, *parameters):
        law, amounts = make(*parameters), by * jnp.array([0.8, 1.5, 3.0, 40.0])
        layers = jt.Premium(retention=1.7 * by, limit=jnp.array([2.0, np.inf]), aversion=1.1 * by)
        return jnp.hstack(
            [
                law.survival(amounts),
                law.density(amounts),
                law.quantile(by * jnp.array([0.5, 0.01, 1e-20])),
                law.true_value(layers),
                law.true_value(jt.TailMoment(order=0.9 * by, exceedance=0.02 * by)),
            ]
        )

    assert_derivatives(figures, [(1.0, *point) for point in points], rtol=1e-4)


def test_the_other_true_values_and_a_sample():
    def figures(by, gamma):
        law = L.Burr(gamma)
        yearly = L.Yearly(law, frequency=20, contagion=0.1)
        treaty = jt.Treaty(retention=3 * by, limit=2, reinstatements=[1.0])
        targets = [jt.Frequency(above=4 * by), jt.ReturnLevel(period=50 * by), treaty]
        targets += [jt.Expectile(exceedance=0.01 * by), jt.TailIndex()]
        return jnp.hstack(
            [
                *map(yearly.true_value, targets),
                law.true_value(jt.TailIntegral(jnp.log), threshold=2 * by),
                law.sample(3, seed=1),
            ]
        )

    assert_derivatives(figures, [(1.0, 0.4)], rtol=1e-3)


def test_values_worked_by_hand():
    # The quantile is exp(gamma G), and G does not depend on gamma.
    score = stats.gamma(2).isf(0.01)
    slope = jax.grad(lambda gamma: L.LogGamma(gamma=gamma).quantile(0.01))
    assert slope(0.3) == pytest.approx(score * np.exp(0.3 * score))
    twice = jax.grad(jax.grad(lambda gamma: L.Mixture([L.Pareto(gamma)] * 2).quantile(0.01)))
    assert twice(0.3) == pytest.approx(np.log(100) ** 2 * 100**0.3)
    student = stats.t(1 / 0.3)
    expected = -0.5 / student.pdf(student.isf(0.005))
    assert jax.grad(L.AbsoluteStudent(gamma=0.3).quantile)(0.01) == pytest.approx(expected)
    # log f = -x + gamma (x^2 / 2 - x) + ...
    density = jax.grad(lambda gamma: jnp.log(L.GeneralisedPareto(gamma=gamma).density(3.0)))
    assert density(0.0) == pytest.approx(1.5)


CLAIMS = burr_sample(2, 300)


def targets(by):
    """The terms avoid the claims themselves, where a target below the threshold has corners."""
    return [
        jt.TailIndex(),
        jt.Quantile(exceedance=0.001 * by),
        jt.Probability(above=20 * by),
        jt.ExpectedShortfall(exceedance=0.01 * by),
        jt.TailMoment(order=0.5 * by, exceedance=0.01, empirical=True),
        jt.Premium(retention=jnp.array([0.5, 9.0]) * by, limit=20 * by, aversion=1.2 * by),
        jt.Premium(retention=jt.Quantile(exceedance=0.02 * by)),
        jt.Premium(retention=9 * by, limit=20, distortion=lambda share: share ** (0.8 * by)),
        jt.Expectile(exceedance=0.01 * by),
        jt.TailIntegral(lambda ratio: ratio ** (0.3 * by)),
        jt.Frequency(above=20 * by),
        jt.ReturnLevel(period=100 * by),
    ]


def test_every_target_in_its_terms_and_in_the_claims():
    def figures(by, power):
        fit = jt.fit(CLAIMS**power, k=60, years=10)
        return jnp.hstack([fit.estimate(target) for target in targets(by)])

    assert_derivatives(figures, [(1.0, 0.7)])


@pytest.mark.parametrize("estimator", ["gpd", "penalised-gpd", "extended-pareto", "moment"])
def test_other_laws_of_the_excesses(estimator):
    def figures(by, power):
        fit = jt.fit(CLAIMS**power, k=60, estimator=estimator)
        asked = jt.Quantile(exceedance=0.001 * by), jt.Premium(retention="threshold", aversion=by)
        return jnp.hstack([fit.estimate(target) for target in asked])

    assert_derivatives(figures, [(1.1, 0.7)])


def test_a_layer_where_its_formula_becomes_a_logarithm():
    def figures(by, power):
        layer = jt.Premium(retention=500 * by, limit=900, aversion=1.25 * by)
        return jt.fit(CLAIMS**power, k=60).estimate(layer)[None]

    assert_derivatives(figures, [(1.0, 0.8 / jt.fit(CLAIMS, k=60).gamma)])


def test_a_treaty_in_every_term():
    fit = jt.fit(CLAIMS, k=60, years=jt.Years(10, contagion=0.1))

    def figures(retention, limit, deductible, rate, deviations):
        terms = {"aggregate_deductible": deductible, "reinstatements": [rate, 0.5]}
        treaty = jt.Treaty(retention=retention, limit=limit, deviations=deviations, **terms)
        return fit.estimate(treaty)[None]

    assert_derivatives(figures, [(12, 10, 3.3, 1.0, 0.2)], rtol=2e-3)


@pytest.mark.parametrize("transform", [jax.grad, lambda f: jax.grad(jax.jit(f))])
@pytest.mark.parametrize("name", ["weights", "mask"])
def test_whole_numbers_have_no_derivative(name, transform):
    def gamma(column):
        return jt.fit(CLAIMS, k=60, estimator="moment", **{name: column}).gamma

    with pytest.raises(jt.ArgumentError, match=f"{name} holds whole numbers"):
        transform(gamma)(np.ones(300))


def test_traced_weights_leave_the_derivative_in_the_amounts():
    def gamma(amounts, weights):
        return jt.fit(amounts, k=60, weights=weights).gamma

    found = jax.grad(jax.jit(gamma))(CLAIMS, np.ones(300))
    np.testing.assert_allclose(found, jax.grad(gamma)(CLAIMS, None))


@pytest.mark.parametrize(
    "study",
    [
        lambda g: jt.simulate(L.Pareto(g), jnp.mean, n=9, truth=2.0).rmse,
        lambda g: jt.simulate(L.Pareto(0.5), lambda x: g * x.mean(), n=9, truth=2.0).rmse,
        lambda g: jt.simulate(L.Pareto(0.5), jnp.mean, n=9, truth=g).rmse,
        lambda g: jt.coverage(L.Pareto(g), jt.TailIndex(), n=50, k=9).rmse,
        lambda g: jt.coverage(L.Pareto(0.5), jt.Quantile(exceedance=g / 50), n=50, k=9).rmse,
        lambda g: jt.coverage(L.Pareto(0.5), jt.TailIndex(), n=50, threshold=3 * g).rmse,
    ],
)
def test_a_study_refuses_a_derivative_by_name(study):
    with pytest.raises(jt.ArgumentError, match="cannot be traced or differentiated"):
        jax.grad(study)(0.5)
