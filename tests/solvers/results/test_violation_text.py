"""How a violation is worded."""

from hydrothermal import Violation


def test_a_component_of_a_model_is_called_the_users():
    assert str(Violation("x", None, None, 30.0, "")) == "x in your Pyomo model is violated by 30"
    assert str(Violation("p_max", "T", 2, 30.0, "MW", 30.0)) == "T, period 2: p_max is violated by 30 MW"


def test_a_balance_does_not_speak_of_losses():
    short = Violation("balance", None, 1, 5.0, "MW", -5.0)
    assert str(short) == "period 1: the power delivered falls short of demand by 5 MW"
