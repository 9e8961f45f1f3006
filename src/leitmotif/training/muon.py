"""Muon (Jordan et al., 2024) for hidden matrices, with Adam for the other weights.

torch's own Muon orthogonalises in bfloat16, which most CPUs only emulate, and takes matrices alone.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM = 0.9
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
ITERATIONS = 5
LARGE_MATRIX = 40_000
# Scales an orthogonal update to the size of a typical Adam update, so that one learning rate serves both.
ADAM_STEP_SIZE = 0.2


class Muon(torch.optim.Adam):
    def __init__(self, network: nn.Module, lr: float, weight_decay: float, kernels: bool = False) -> None:
        """With `kernels`, the weights of a convolution count as a matrix with a row for each output channel."""
        named = dict(network.named_parameters())
        hidden = (weight for name, weight in named.items() if not name.startswith("head"))
        matrices = [weight for weight in hidden if weight.ndim == 2 or (kernels and weight.ndim > 2)]
        others = [weight for weight in named.values() if not any(weight is matrix for matrix in matrices)]
        groups: list[dict[str, Any]] = [{"params": others}, {"params": matrices, "decay": weight_decay}]
        super().__init__(groups, lr, betas=(0.9, 0.98), foreach=True)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        group = self.param_groups[1]
        with torch.no_grad():
            for matrix in group["params"]:
                state = self.state[matrix]
                state.setdefault("step", torch.zeros(()))  # Adam's loader expects one
                momentum = state.setdefault("momentum", torch.zeros_like(matrix)).lerp_(matrix.grad, 1 - MOMENTUM)
                direction = matrix.grad.lerp(momentum, MOMENTUM).flatten(1)
                update = orthogonalised(direction.bfloat16() if _is_worth_halving(matrix) else direction)
                matrix.mul_(1 - group["lr"] * group["decay"])
                matrix.sub_(update.reshape(matrix.shape), alpha=group["lr"] * ADAM_STEP_SIZE * max(update.shape) ** 0.5)
                matrix.grad = None  # so that Adam passes over it
        super().step()
        return loss


def _is_worth_halving(matrix: Tensor) -> bool:
    """In full precision, large matrices would take as long as the rest of a step."""
    capabilities: dict[str, Any] = getattr(torch.cpu, "get_capabilities", dict)()
    return matrix.numel() > LARGE_MATRIX and matrix.is_cpu and bool(capabilities.get("avx512_bf16"))


def orthogonalised(matrix: Tensor) -> Tensor:
    """The same singular vectors, with every singular value near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear)
    return matrix
