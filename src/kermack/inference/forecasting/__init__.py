"""Forecasts, and how well they did before."""

from kermack.inference.forecasting.backtesting import backtest
from kermack.inference.forecasting.prediction import forecast
from kermack.inference.forecasting.results import Backtest, Forecast, Prediction, Score

__all__ = ["Backtest", "Forecast", "Prediction", "Score", "backtest", "forecast"]
