"""The models of `call`, by the names that --model takes."""

from __future__ import annotations

from ebcore.calling.model import AdaptiveModel
from ebcore.calling.protocol import Model
from ebcore.errors import OptionError
from ebcore.paper.models import PaperModel, RivalModel
from ebcore.paper.prior import UniformPrior


def model_named(name: str, prior: UniformPrior | None = None) -> Model:
    if name == "paper":
        return PaperModel(prior)
    if prior is not None:
        raise OptionError(f"prior applies only to model 'paper', not to {name!r}")
    return AdaptiveModel() if name == "adaptive" else RivalModel(name)
