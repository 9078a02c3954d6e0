"""Warnings about prices that are correct for the model but may mislead."""

from firmprice.evaluation import Evaluation


def warnings_about(result: Evaluation) -> list[str]:
    return list(result.market.warnings)
