"""The estimators that come with the package: their labels, and how a policy file records one."""

from dataclasses import asdict
from typing import Any

from shotctl.earlier_releases import unwrapped
from shotctl.errors import ShotctlError
from shotctl.rqaoa.estimators import Estimator, Fresh
from shotctl.rqaoa.estimators.carry_over import CarryOver
from shotctl.rqaoa.estimators.model_based import ModelBased
from shotctl.rqaoa.estimators.regression import Regression

LABELS: dict[type, str] = {
    Fresh: "fresh",
    CarryOver: "carry",
    Regression: "regression",
    ModelBased: "model",
}


def describe(estimator: Any) -> dict[str, Any]:
    """The entries of a policy's `about` that say what it was trained with."""
    kind = type(unwrapped(estimator))
    if kind not in LABELS:
        return {"estimator": f"{kind.__module__}.{kind.__qualname__}"}
    return {"estimator": kind.__name__, "estimator_options": asdict(estimator)}


def rebuild(about: dict[str, Any]) -> Estimator:
    """The inverse of `describe`. A file is never trusted to name code for us to import."""
    name, kinds = about.get("estimator", "Fresh"), {kind.__name__: kind for kind in LABELS}
    try:
        return kinds[name](**about.get("estimator_options", {}))
    except (KeyError, TypeError):
        raise ShotctlError(
            f"The policy was trained with the estimator {name}, which shotctl cannot rebuild; give "
            "it again with estimator=custom estimator._target_=..., or choose estimator=fresh."
        ) from None
