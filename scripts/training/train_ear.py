"""Train the ear on the clips that `ear_data.py` wrote: `train_ear.py FOLDER STEPS WEIGHTS.npz`.

It needs only NumPy. If the weights file exists, training goes on from it.
"""

import sys
from pathlib import Path

import numpy as np
from ear_data import FEATURE_SCALE

from scorefollow.audio.ear.network import CLASSES, HELD, TAPS, WIDTHS
from scorefollow.audio.spectrum import PITCHES

CONTEXT = sum(max(back for back, _ in taps) for taps in TAPS)
FRAMES, EXCERPTS = 48, 4
ATTACK_WEIGHT = 3.0  # attacks are rare and matter most; the stored prior takes the weight back out
CLASS_WEIGHTS = np.where(np.arange(CLASSES) < HELD, ATTACK_WEIGHT, 1).astype(np.float32)


def slices(taps, frames):
    """For each tap, the (target, source) index into arrays of (channel, frame, pitch)."""
    longest = max(back for back, _ in taps)
    for back, up in taps:
        low, high = max(0, -up), min(PITCHES, PITCHES - up)
        yield np.s_[:, :, low:high], np.s_[:, longest - back : frames - back, low + up : high + up]


def forward(parameters, features):
    """Logits (class, frame, pitch) for features (frame, pitch, feature), and what `backward` needs."""
    layer, trace = np.ascontiguousarray(features.transpose(2, 0, 1)), []
    for n, taps in enumerate(TAPS):
        frames = layer.shape[1] - max(back for back, _ in taps)
        gathered = np.zeros((len(taps), WIDTHS[n], frames, PITCHES), np.float32)
        for tap, (target, source) in zip(gathered, slices(taps, layer.shape[1]), strict=True):
            tap[target] = layer[source]
        gathered = gathered.reshape(-1, frames * PITCHES)
        trace.append((layer, gathered))
        layer = (parameters[f"weight{n}"] @ gathered).reshape(-1, frames, PITCHES)
        layer += parameters[f"bias{n}"].T[:, None]
        if n < len(TAPS) - 1:
            np.maximum(layer, 0, out=layer)
    return layer, trace


def backward(parameters, trace, error, gradients):
    for n, (layer, gathered) in reversed(list(enumerate(trace))):
        flat = error.reshape(len(error), -1)
        gradients[f"weight{n}"] += flat @ gathered.T
        gradients[f"bias{n}"] += error.sum(axis=1).T
        if n:
            spread = (parameters[f"weight{n}"].T @ flat).reshape(len(TAPS[n]), WIDTHS[n], -1, PITCHES)
            error = np.zeros_like(layer)
            for tap, (target, source) in zip(spread, slices(TAPS[n], layer.shape[1]), strict=True):
                error[source] += tap[target]
            error *= layer > 0


def cross_entropy(logits, labels):
    """The weighted loss a frame, and its gradient."""
    chances = np.exp(np.maximum(logits - logits.max(axis=0), -30))
    chances /= chances.sum(axis=0)
    weights = CLASS_WEIGHTS[labels]
    loss = -(weights * np.log(np.take_along_axis(chances, labels[None], 0)[0])).sum() / len(labels)
    return loss, (chances - (np.arange(CLASSES)[:, None, None] == labels)) * weights


def update(parameters, gradients, moments, squares, rate):
    """Orthogonalized momentum (Muon) for the matrices; Adam for the biases, smoothed along the pitch axis."""
    for name, gradient in gradients.items():
        if name.startswith("weight"):
            moments[name] = 0.95 * moments[name] + gradient
            left, _, right = np.linalg.svd(gradient + 0.95 * moments[name], full_matrices=False)
            parameters[name] -= rate * (left @ right + 0.01 * parameters[name])
        else:
            gradient = SMOOTH @ gradient
            moments[name] = 0.9 * moments[name] + 0.1 * gradient
            squares[name] = 0.99 * squares[name] + 0.01 * (gradient**2).mean(axis=0)
            parameters[name] -= 0.15 * rate * moments[name] / (np.sqrt(squares[name]) + 1e-6)


SMOOTH = np.exp(-0.5 * ((np.arange(PITCHES)[:, None] - np.arange(PITCHES)) / 6) ** 2).astype(np.float32)


def train(folder: Path, steps: int, out: Path) -> None:
    clips = [dict(np.load(path)) for path in sorted(folder.glob("*.npz"))]
    prior = sum(np.bincount(clip["labels"].ravel(), minlength=CLASSES) for clip in clips) * CLASS_WEIGHTS
    prior = (prior / prior.sum()).astype(np.float32)
    random, parameters = np.random.default_rng(0), {}
    for n, taps in enumerate(TAPS):
        span = len(taps) * WIDTHS[n]
        parameters[f"weight{n}"] = random.normal(0, span**-0.5, (WIDTHS[n + 1], span)).astype(np.float32)
        parameters[f"bias{n}"] = np.zeros((PITCHES, WIDTHS[n + 1]), np.float32)
    parameters[f"bias{len(TAPS) - 1}"] += np.log(prior)
    if out.exists():
        parameters = {name: value for name, value in np.load(out).items() if name in parameters}
    moments, squares = ({name: np.zeros_like(value) for name, value in parameters.items()} for _ in range(2))
    losses = []
    for step in range(1, steps + 1):
        gradients = {name: np.zeros_like(value) for name, value in parameters.items()}
        for clip in (clips[n] for n in random.integers(len(clips), size=EXCERPTS)):
            end = random.integers(CONTEXT + FRAMES, len(clip["labels"]))
            features = clip["features"][end - CONTEXT - FRAMES : end].astype(np.float32) / FEATURE_SCALE
            logits, trace = forward(parameters, features)
            loss, error = cross_entropy(logits, clip["labels"][end - FRAMES : end].astype(int))
            backward(parameters, trace, error, gradients)
            losses.append(loss)
        update(parameters, gradients, moments, squares, 0.02 * min(step / 100, 1.003 - step / steps))
        if step % 500 == 0 or step == steps:
            print(f"step {step}: loss {np.mean(losses):.3f}", flush=True)
            losses.clear()
            np.savez(out, prior=prior, **parameters)


if __name__ == "__main__":
    train(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]))
