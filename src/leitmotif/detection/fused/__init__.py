"""The default model: a network's activity, fused with the judge's scores against labelled exemplars."""
