"""The loop of the neural network."""

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array


@jit
def oja_steps(
    rows: Array, order: Array, scale: float, weights: Array, powers: Array, n_seen: int
) -> None:
    """Show each row to the neurons, whose unit `weights` follow Oja's rule (eq. 2.11).

    A neuron sees what those before it leave of the row. `powers` holds the running mean square
    of each output, whose inverse is the learning rate. The mean weighs a row by its turn, so that
    what the untrained network made of the first rows fades.
    """
    n_features = rows.shape[1]
    left = np.empty(n_features)
    for turn in range(len(order)):
        share = 2 / (n_seen + turn + 2)
        row = rows[order[turn]]
        for i in range(n_features):
            left[i] = row[i] / scale
        for neuron in range(len(weights)):
            weight = weights[neuron]
            output = energy = 0.0
            for i in range(n_features):
                output += weight[i] * left[i]
                energy += left[i] * left[i]
            memory = (1 - share) * powers[neuron]
            if memory < 1e-12 * energy:  # a neuron that has learned nothing yet takes the row
                memory, output = 0.0, np.sqrt(energy)
            pull = share * output
            power = np.sqrt(memory**2 + 2 * memory * pull * output + pull**2 * energy)
            if power == 0:
                break
            powers[neuron] = power
            memory, pull = memory / power, pull / power
            output = memory * output + pull * energy
            for i in range(n_features):
                weight[i] = memory * weight[i] + pull * left[i]
                left[i] -= output * weight[i]
